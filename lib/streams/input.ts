import { types } from 'node:util';
import { invalid, refusal } from '../checks/values.js';

export type InputSource = Iterable<unknown> | AsyncIterable<unknown>;

/** The bytes of a string or of binary data; nothing for any other value. */
export function toBytes(value: unknown): Uint8Array | undefined {
  if (typeof value === 'string') return Buffer.from(value);
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return types.isAnyArrayBuffer(value) ? new Uint8Array(value) : undefined;
}

export function checkInputSource(value: unknown, name: string, blocking: boolean): InputSource {
  if (typeof value === 'object' && value !== null) {
    if (Symbol.asyncIterator in value) {
      if (blocking)
        throw refusal(`${name} is asynchronous, and nothing asynchronous can happen during runSync; use run`);
      if ((value as { locked?: unknown }).locked === true)
        throw refusal(`${name} is locked by another reader`);
      return value as InputSource;
    }
    if (Array.isArray(value)) {
      const wrong = value.findIndex((item) => typeof item !== 'string' && !toBytes(item));
      if (wrong >= 0) throw invalid(`${name}[${wrong}]`, 'a string or bytes', value[wrong]);
      return [...value];
    }
    if (Symbol.iterator in value) return value as InputSource;
  }
  throw invalid(name, 'a string, bytes, an iterable or a stream', value);
}
