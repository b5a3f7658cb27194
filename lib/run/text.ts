import { contradiction } from '../checks/values.js';
import type { Options } from '../plan/merge-options.js';

/** What `text()` adds to a run's options so that stdout is captured. Throws if they say otherwise. */
export function captureForText({ encoding, stdio, stdout }: Options): { stdout?: 'pipe' } {
  if (encoding === 'buffer') throw contradiction('text()', "encoding: 'buffer'", 'use run() for bytes');
  if (stdout === undefined) return stdio === undefined ? {} : { stdout: 'pipe' };
  if (stdout === 'pipe' || (Array.isArray(stdout) && stdout.includes('pipe'))) return {};
  throw contradiction('text()', 'options.stdout', 'output that is redirected is not captured');
}

export function withoutFinalLineEnding(text: string): string {
  if (!text.endsWith('\n')) return text;
  return text.slice(0, text.endsWith('\r\n') ? -2 : -1);
}
