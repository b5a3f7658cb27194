const subscribers = new WeakMap<AbortSignal, Set<() => void>>();

function notify(this: AbortSignal): void {
  for (const action of [...(subscribers.get(this) ?? [])]) action();
}

/**
 * Returns a function that unsubscribes. All subscribers of a signal share one listener, so that many children can use
 * the signal without Node warning of too many listeners.
 */
export function onAbort(signal: AbortSignal, action: () => void): () => void {
  const actions = subscribers.get(signal) ?? new Set();
  subscribers.set(signal, actions);
  if (actions.size === 0) signal.addEventListener('abort', notify);
  actions.add(action);
  return () => {
    if (actions.delete(action) && actions.size === 0) signal.removeEventListener('abort', notify);
  };
}
