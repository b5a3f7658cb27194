import { ChannelMode, type NativeEvent, Signal } from '../binding/protocol.js';
import { addon, blockUntil, session } from '../bundle.js';
import { isWindows } from '../support/platform.js';
import type { ExitStatus } from '../types/status.js';
import { type NodeSyncLaunch, type NodeSyncResult, uvError } from './bindings.js';
import { NodeChild } from './child.js';
import { isPipe, toPlan } from './plan.js';
import { SURE_TO_FIT } from './stdin.js';

/** No less than what Linux buffers in the sockets that Node uses as pipes. */
const SOCKET_CAPACITY = 256 * 1024;

const OUTPUT_MODE = ChannelMode.stream | ChannelMode.awaited;

/**
 * One call of `spawnSync`. The engine's own limits would not do: Node counts all outputs together against
 * `maxBuffer`, and at either limit signals the child alone and closes its pipes.
 */
export class SyncRun {
  readonly #launch: NodeSyncLaunch;
  readonly #inbox: NativeEvent[] = [];
  readonly #child: NodeChild;
  readonly #chunks: (Buffer[] | null)[];
  #size = 0;
  #error: number | undefined;
  #stopped = false;
  #inputPending = false;
  #writing = false;
  /** On Windows the end of the execution is the end of its input too. */
  readonly #over = (): boolean => this.#child.settled && (!this.#writing || isWindows);

  /** Starts the child, or throws `Unserved`. */
  constructor(launch: NodeSyncLaunch) {
    const input = inputOf(launch);
    // Node fails with EPIPE for unread input, but only for more than its socket takes without a reader.
    const mustBeRead = input !== undefined && input.length > SOCKET_CAPACITY;
    // A descendant may read it after the child has gone, and the engine would close a plain input by then.
    const outlasts = input !== undefined && input.length > SURE_TO_FIT && !isWindows;
    const inputMode = ChannelMode.write | (outlasts ? ChannelMode.lasting : 0);
    const plan = toPlan(launch, (target) => (target === 0 ? inputMode : OUTPUT_MODE));
    if (input && !mustBeRead && !outlasts) plan.request.extras = { ...plan.request.extras, input };
    this.#launch = launch;
    this.#chunks = launch.stdio.map((entry, target) => (target > 0 && isPipe(entry) ? [] : null));
    this.#child = new NodeChild(plan, this.#inbox);
    this.#child.startOrDecline();
    if (outlasts) addon().widenPipe(this.#child.descriptors[0] as number);
    if (mustBeRead || outlasts) this.#write(input, mustBeRead);
    this.#chunks.forEach((chunks, target) => {
      if (chunks) this.#child.listen(target, { onChunk: (bytes) => this.#keep(target, chunks, bytes) });
    });
  }

  finish(): NodeSyncResult {
    const child = this.#child;
    const { timeout } = this.#launch;
    if (timeout) {
      blockUntil(this.#inbox, this.#over, timeout);
      if (!this.#over()) this.#stop('ETIMEDOUT');
    }
    blockUntil(this.#inbox, this.#over);
    this.#endWrite();
    const [status, signal] = child.outcome(child.status() as ExitStatus);
    const failure = child.done?.[6]?.code ?? (this.#inputPending ? 'EPIPE' : undefined);
    const error = this.#error ?? (failure === undefined ? undefined : uvError(failure));
    const output = this.#chunks.map((chunks) => chunks && join(chunks));
    return { ...(error === undefined ? {} : { error }), status, signal, output, pid: child.pid };
  }

  #write(input: Uint8Array, mustBeRead: boolean): void {
    const child = this.#child;
    this.#inputPending = mustBeRead;
    this.#writing = true;
    child.countOpenStream(1);
    child.listen(0, {
      onWritten: (_length, error) => {
        this.#inputPending &&= error !== null;
        this.#endWrite();
      },
    });
    session().write(child.id, 0, input);
    session().endWriting(child.id, 0);
  }

  #endWrite(): void {
    if (!this.#writing) return;
    this.#writing = false;
    this.#child.countOpenStream(-1);
  }

  #keep(target: number, chunks: Buffer[], bytes: Buffer): void {
    if (this.#stopped) return;
    const { maxBuffer } = this.#launch;
    chunks.push(bytes);
    this.#size += bytes.length;
    if (maxBuffer && this.#size > maxBuffer) this.#stop('ENOBUFS');
    else session().grant(this.#child.id, target, bytes.length);
  }

  #stop(code: string): void {
    if (this.#stopped) return;
    this.#stopped = true;
    this.#error = uvError(code);
    const child = this.#child;
    if (child.kill(this.#launch.killSignal ?? Signal.terminate) !== 0) child.kill(Signal.kill);
    this.#launch.stdio.forEach((entry, target) => {
      if (isPipe(entry)) session().closeChannel(child.id, target);
    });
    this.#endWrite();
  }
}

/** What to write before closing the child's stdin, if that is a pipe. */
function inputOf({ stdio: [stdin] }: NodeSyncLaunch): Uint8Array | undefined {
  if (!stdin || !isPipe(stdin)) return undefined;
  const { input } = stdin;
  return input ? new Uint8Array(input.buffer, input.byteOffset, input.byteLength) : new Uint8Array();
}

/** Never a slice of the shared pool, so that `.buffer` holds the output and nothing else. */
function join(chunks: Buffer[]): Buffer {
  const whole = Buffer.allocUnsafeSlow(chunks.reduce((size, chunk) => size + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) offset += chunk.copy(whole, offset);
  return whole;
}
