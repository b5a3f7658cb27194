/** First in, first out. An array's own `shift` takes time in proportion to its length, once that is large. */
export class Queue<Item> {
  #front: Item[] = [];
  #back: Item[] = [];

  get length(): number {
    return this.#front.length + this.#back.length;
  }

  push(item: Item): void {
    this.#back.push(item);
  }

  shift(): Item | undefined {
    if (this.#front.length === 0) {
      const emptied = this.#front;
      this.#front = this.#back.reverse();
      this.#back = emptied;
    }
    return this.#front.pop();
  }
}
