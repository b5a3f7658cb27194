import type { NativeText } from '../binding/protocol.js';

/** A program and its arguments, without argv[0]. */
export interface Invocation {
  file: NativeText;
  args: NativeText[];
  /** Variables that carry the arguments, for a shell that has no positional parameters. */
  variables?: [name: string, value: NativeText][];
  /** Windows: `args` are already in the form that the program parses. */
  verbatim?: boolean;
}
