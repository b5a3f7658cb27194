const subscribers = new WeakMap<AbortSignal, Set<() => void>>();

function notify(this: AbortSignal): void {
  for (const action of [...(subscribers.get(this) ?? [])]) action();
}

/** Returns the way to unsubscribe. One listener serves all, so many children can share a signal without a warning. */
export function onAbort(signal: AbortSignal, action: () => void): () => void {
  const actions = subscribers.get(signal) ?? new Set();
  subscribers.set(signal, actions);
  if (actions.size === 0) signal.addEventListener('abort', notify);
  actions.add(action);
  return () => {
    if (actions.delete(action) && actions.size === 0) signal.removeEventListener('abort', notify);
  };
}
