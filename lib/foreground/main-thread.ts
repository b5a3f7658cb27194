import { refusal } from '../checks/values.js';

export function requireMainThread(name: string, why: string): void {
  if (!(require('node:worker_threads') as typeof import('node:worker_threads')).isMainThread)
    throw refusal(`${name} is for the main thread: ${why}`, 'ERR_INVALID_STATE');
}
