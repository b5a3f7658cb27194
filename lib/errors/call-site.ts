import { RunError } from './run-error.js';
import { SpawnError } from './spawn-error.js';

/** The stack of an asynchronous call. It is saved at the call, because it is gone by the time the call fails. */
export interface CallSite {
  stack?: string;
}

/** Captures the stack of `top`'s caller, leaving out `top` and what it has called. */
export function captureCallSite(top: (...args: never[]) => unknown = captureCallSite): CallSite {
  const site: CallSite = {};
  Error.captureStackTrace(site, top);
  return site;
}

/** Gives our own errors the caller's stack. An error that the caller's code threw keeps its own stack. */
export function blameCallSite(error: unknown, site: CallSite): unknown {
  if ((error instanceof RunError || error instanceof SpawnError) && typeof site.stack === 'string') {
    const frames = site.stack.indexOf('\n');
    if (frames >= 0) error.stack = `${error.name}: ${error.message}${site.stack.slice(frames)}`;
  }
  return error;
}
