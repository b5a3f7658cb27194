import type { IfPiped, OptionOf, RedirectOf, RunOptions } from './options.js';
import type { ExitStatus } from './status.js';

/** The outcome of a run. `ok` also requires that it was not stopped. */
export interface Result<Stdout = string, Stderr = Stdout> extends ExitStatus {
  /** The id that the child had; 0 if a timeout or an abort came before it could start. */
  pid: number;
  /** The command, quoted for a shell. */
  command: string;
  /** Standard output, untrimmed; `null` if it was redirected. */
  stdout: Stdout;
  /** Standard error, untrimmed; `null` if it was redirected. */
  stderr: Stderr;
  /** Whether `timeout` stopped it. */
  timedOut: boolean;
  /** Whether `signal` stopped it. */
  aborted: boolean;
  /** Whether output may be missing: it passed `maxBuffer` or `keep`, or a descendant still held a pipe after `drain`. */
  truncated: boolean;
  /** With `keep`: how many bytes were left out. */
  omitted?: Omitted;
}

/** How many bytes `keep` left out of each output. */
export interface Omitted {
  stdout: number;
  stderr: number;
}

type Decoded<Encoding> = Encoding extends 'buffer'
  ? Buffer
  : string extends Encoding
    ? string | Buffer
    : string;
type Captured<Redirect, Output> = Redirect extends undefined ? Output : IfPiped<Redirect, Output>;
type Output<Options> = Decoded<OptionOf<Options, 'encoding'>>;
type StderrOf<Options, Pty> = Pty extends undefined | false
  ? Captured<RedirectOf<Options, 'stderr'>, Output<Options>>
  : OptionOf<Options, 'stderr'> extends 'pipe'
    ? Output<Options>
    : Output<Options> | null;

/** The `Result` that these options give. */
export type ResultOf<Options extends RunOptions> = Result<
  Captured<RedirectOf<Options, 'stdout'>, Output<Options>>,
  StderrOf<Options, OptionOf<Options, 'pty'>>
> &
  (undefined extends OptionOf<Options, 'keep'> ? unknown : { omitted: Omitted });
