import { contradiction } from '../checks/values.js';
import { type CallSite, captureCallSite } from '../errors/call-site.js';
import type { Diversion } from '../plan/stdio-options.js';
import { checkEncoding } from '../text/decode.js';
import { checkLinesOptions, iterateLines, LineReader } from '../text/line-reader.js';
import type { LinesOptions } from '../types/options.js';
import type { Running } from './run.js';

/** A run whose output comes as lines. It starts when they are first asked for, so an unused one leaves nothing behind. */
export function runForLines(
  options: LinesOptions,
  runEncoding: unknown,
  start: (diversion: Diversion, site: CallSite) => Running<unknown>,
): AsyncIterableIterator<string> {
  const { from, maxLength, encoding: chosen } = checkLinesOptions(options);
  if (chosen === undefined && runEncoding === 'buffer')
    throw contradiction('lines()', "encoding: 'buffer'", 'lines are text');
  const encoding = chosen ?? checkEncoding(runEncoding ?? 'utf8', 'options.encoding');
  const site = captureCallSite();
  const { PassThrough } = require('node:stream') as typeof import('node:stream');
  const stream = new PassThrough();
  let running: Running<unknown>;
  return iterateLines({
    open() {
      const reader = new LineReader(stream, encoding);
      if (maxLength !== undefined) reader.maxLength = maxLength;
      running = start({ from, stream }, site);
      // A launch that fails has no output to end the stream with.
      const end = (): unknown => stream.writableEnded || stream.destroyed || stream.end();
      running.result.then(end, end);
      return reader;
    },
    async close(usedUp) {
      if (usedUp) {
        await running.result;
        return;
      }
      running.stop();
      stream.destroy();
      await running.result.catch(() => {});
    },
  });
}
