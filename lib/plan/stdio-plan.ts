import type { Writable } from 'node:stream';
import { ChannelMode, type LaunchExtras, type NativeText, StdioKind } from '../binding/protocol.js';
import { checkBoolean, checkKeys, checkPath, invalid, refusal } from '../checks/values.js';
import { checkDescriptor, descriptorOf } from '../streams/descriptor-owners.js';
import type { Sink } from '../streams/forward.js';
import { checkInputSource, type InputSource } from '../streams/input.js';
import { type Port, portOf } from '../streams/port.js';

export type Mode = 'spawn' | 'run' | 'runSync';

const READ_AWAITED = ChannelMode.stream | ChannelMode.awaited;
const SIMPLE = new Map<unknown, number>([
  ['inherit', StdioKind.inherit],
  ['ignore', StdioKind.null],
  ['close', StdioKind.closed],
]);
const EXTRA_PIPES = new Map<unknown, [kind: number, mode: number]>([
  ['pipe-in', [StdioKind.pipeIn, ChannelMode.write]],
  ['pipe-out', [StdioKind.pipeOut, ChannelMode.stream]],
  ['socket', [StdioKind.socket, ChannelMode.write | ChannelMode.stream]],
]);

function choicesFor(target: number): string {
  const pipes = target > 2 ? "'pipe-in', 'pipe-out', 'socket'" : `'pipe'${target === 2 ? ", 'stdout'" : ''}`;
  return `'inherit', 'ignore', 'close', ${pipes}, a descriptor, a stream or { file }`;
}

/** A child's descriptors: the list for the native side, and what JavaScript has to do with each. Add them in ascending order. */
export class StdioPlan {
  readonly list: (number | NativeText)[] = [];
  /** Pipes that become the child's streams. */
  readonly pipes: { target: number; mode: number }[] = [];
  /** Outputs that the result keeps. */
  readonly captured: number[] = [];
  readonly feeds: { target: number; source: InputSource }[] = [];
  readonly sinks: Sink[] = [];
  readonly taps: { target: number; callback: (chunk: Buffer) => unknown }[] = [];
  /** Other children's pipes, which this child takes over. */
  readonly handedOver: Port[] = [];
  /** Objects whose descriptor the child may read. */
  readonly sharedReaders: object[] = [];
  /** The input or the terminal. */
  extras: LaunchExtras | undefined;
  readonly mode: Mode;

  constructor(mode: Mode) {
    this.mode = mode;
  }

  add(target: number, kind: number, mode = 0, source?: number | NativeText): void {
    this.list.push((target * 16 + kind) * 128 + mode);
    if (source !== undefined) this.list.push(source);
  }

  /** Records what becomes of an output pipe, and returns its channel mode. */
  planOutput(target: number, tap: ((chunk: Buffer) => unknown) | undefined, sink?: Writable): number {
    if (tap) this.taps.push({ target, callback: tap });
    if (sink) {
      this.sinks.push({ target, stream: sink });
      return READ_AWAITED;
    }
    if (this.mode === 'spawn') {
      this.pipes.push({ target, mode: ChannelMode.stream });
      return ChannelMode.stream;
    }
    this.captured.push(target);
    return ChannelMode.keep | (tap ? READ_AWAITED : ChannelMode.awaited);
  }

  addOption(target: number, value: unknown, name: string): void {
    const simple = SIMPLE.get(value);
    const extra = target > 2 ? EXTRA_PIPES.get(value) : undefined;
    if (simple !== undefined) this.add(target, simple);
    else if (value === 'stdout' && target === 2) this.add(target, StdioKind.stdout);
    else if (value === 'pipe' && target === 0)
      this.#addPipe(target, StdioKind.pipeIn, ChannelMode.write, name);
    else if (extra) this.#addPipe(target, extra[0], extra[1], name);
    else if (typeof value === 'number')
      this.add(target, StdioKind.descriptor, 0, checkDescriptor(value, name));
    else if (typeof value !== 'object' || value === null) throw invalid(name, choicesFor(target), value);
    else if ('file' in value) this.#addFile(target, value, name);
    else this.#addObject(target, value, name);
  }

  #addPipe(target: number, kind: number, mode: number, name: string): void {
    if (this.mode !== 'spawn')
      throw refusal(`${name} is a pipe, whose other end run cannot hand out; use spawn, or give a stream`);
    this.pipes.push({ target, mode });
    this.add(target, kind, mode | ChannelMode.lasting);
  }

  #addFile(target: number, value: object, name: string): void {
    const { file, append } = checkKeys(value, name, ['file', 'append']);
    const path = checkPath(file, `${name}.file`);
    const appends = checkBoolean(append, `${name}.append`);
    if (target === 0 && appends) throw refusal(`${name}.append makes no sense for an input`);
    const reads = target === 0 || (target > 2 && append === undefined);
    this.add(
      target,
      reads ? StdioKind.readFile : appends ? StdioKind.appendFile : StdioKind.writeFile,
      0,
      path,
    );
  }

  #addObject(target: number, value: object, name: string): void {
    const readable = Symbol.asyncIterator in value && !('listening' in value);
    const writable = ('write' in value && 'end' in value) || 'getWriter' in value;
    const stream = value as {
      destroyed?: boolean;
      writableEnded?: boolean;
      readableLength?: number;
      writableLength?: number;
    };
    const port = portOf(value);
    // Bytes that the stream has buffered would be lost or overtaken if the child used the descriptor.
    const buffered =
      target === 0
        ? stream.readableLength
        : target <= 2 && !('_isStdio' in value)
          ? stream.writableLength
          : 0;
    const descriptor = port ? port.untouchedDescriptor() : buffered ? undefined : descriptorOf(value);
    const wrongWay = (readable || writable) && (target === 0 ? !readable : target <= 2 && !writable);
    if (wrongWay) throw refusal(`${name} must be a ${target === 0 ? 'readable' : 'writable'} stream`);
    if (stream.destroyed === true) throw refusal(`${name} is a stream that has been destroyed`);
    if (descriptor !== undefined) {
      if (port) this.handedOver.push(port);
      else if (target === 0 || target > 2) this.sharedReaders.push(value);
      this.add(target, StdioKind.descriptor, 0, descriptor);
    } else if (!readable && !writable) {
      if (!('fd' in value || 'address' in value)) throw invalid(name, choicesFor(target), value);
      checkDescriptor(value, name);
    } else if (target > 2 && readable && writable) {
      throw refusal(`${name} is a duplex stream without a descriptor; use 'socket' and pipe it both ways`);
    } else if (target === 0 || !writable) {
      this.feeds.push({ target, source: checkInputSource(value, name, this.mode === 'runSync') });
      this.add(target, StdioKind.pipeIn, ChannelMode.write);
    } else {
      if (this.mode === 'runSync')
        throw refusal(
          `${name} is a stream without a descriptor, which cannot be written during runSync; use run`,
        );
      if (stream.writableEnded === true) throw refusal(`${name} is a stream that has ended`);
      this.sinks.push({ target, stream: value as Writable });
      this.add(target, StdioKind.pipeOut, READ_AWAITED);
    }
  }
}
