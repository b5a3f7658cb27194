/** A first-in, first-out queue. A plain array is too slow, because `shift` takes linear time on a large one. */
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
