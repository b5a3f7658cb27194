import type { LineQueue, LineRequest } from './line-reader.js';

/** The lines of several outputs, each line whole, as they come. */
export class MergedLines implements LineQueue {
  readonly #sources: readonly LineQueue[];
  readonly #ended = new Set<LineQueue>();
  readonly #requests: LineRequest[] = [];
  #asked: [LineQueue, LineRequest][] | undefined;
  /** The source of the last line. The others are asked first, so that a busy one cannot shut them out. */
  #last = -1;

  constructor(sources: readonly LineQueue[]) {
    this.#sources = sources;
  }

  takeNow(): string | undefined {
    return this.#requests.length === 0 ? this.#sources[this.#last]?.takeNow() : undefined;
  }

  request(request: LineRequest): void {
    this.#requests.push(request);
    this.#ask();
  }

  cancel(request: LineRequest): void {
    const index = this.#requests.indexOf(request);
    if (index >= 0) this.#requests.splice(index, 1);
    if (this.#requests.length === 0) this.#withdraw();
  }

  countLoop(change: 1 | -1): void {
    for (const source of this.#sources) source.countLoop(change);
  }

  #withdraw(): void {
    const asked = this.#asked ?? [];
    this.#asked = undefined;
    for (const [source, request] of asked) source.cancel(request);
  }

  #answer(settle: (request: LineRequest) => void): void {
    this.#withdraw();
    const request = this.#requests.shift();
    if (request) settle(request);
    this.#ask();
  }

  #ask(): void {
    if (this.#asked || this.#requests.length === 0) return;
    const count = this.#sources.length;
    if (this.#ended.size === count) {
      this.#answer((request) => request.resolve(null));
      return;
    }
    const asked: [LineQueue, LineRequest][] = [];
    this.#asked = asked;
    for (let step = 1, first = this.#last; step <= count && this.#asked === asked; step++) {
      const index = (first + step) % count;
      const source = this.#sources[index] as LineQueue;
      if (this.#ended.has(source)) continue;
      const question: LineRequest = {
        resolve: (line) => {
          if (line === null) this.#ended.add(source);
          else this.#last = index;
          if (line !== null || this.#ended.size === count) this.#answer((request) => request.resolve(line));
        },
        reject: (error) => this.#answer((request) => request.reject(error)),
      };
      asked.push([source, question]);
      source.request(question);
    }
  }
}
