import { Queue } from '../support/queue.js';
import type { Execution } from './execution.js';

/** What takes up one place: a single execution, or all the stages of a pipeline. */
export type Party = object;

interface Applicant {
  party: Party;
  launch(): void;
  cancel(): void;
}

/** Keeps a group within its `concurrency`, and launches those that wait in the order in which they came. */
export class LaunchQueue {
  readonly limit: number;
  readonly #places = new Map<Party, Set<Execution>>();
  readonly #parties = new Map<Execution, Party>();
  readonly #waiting = new Map<Execution, Applicant>();
  /** Those that wait, in order, among others that have stopped waiting. */
  #order = new Queue<Execution>();
  #advancing = false;

  constructor(limit: number) {
    this.limit = limit;
  }

  /** Gives it a place if one is free and nobody is waiting for it. */
  tryEnter(execution: Execution, party: Party, blocking: boolean): boolean {
    const mayEnter =
      this.#places.has(party) ||
      (this.#waiting.size === 0 && (this.#places.size < this.limit || (blocking && this.#hasVacatedPlace())));
    if (mayEnter) this.#enter(execution, party);
    return mayEnter;
  }

  wait(execution: Execution, applicant: Applicant): void {
    this.#waiting.set(execution, applicant);
    this.#order.push(execution);
  }

  /** It has ended, or has stopped waiting. */
  leave(execution: Execution): void {
    this.#waiting.delete(execution);
    const party = this.#parties.get(execution);
    if (!party) return;
    this.#parties.delete(execution);
    const members = this.#places.get(party);
    if (members?.delete(execution) && members.size === 0) this.#places.delete(party);
    this.#advance();
  }

  cancelAll(): void {
    const applicants = [...this.#waiting.values()];
    this.#waiting.clear();
    this.#order = new Queue();
    for (const { cancel } of applicants) cancel();
  }

  #enter(execution: Execution, party: Party): void {
    this.#parties.set(execution, party);
    this.#places.set(party, (this.#places.get(party) ?? new Set<Execution>()).add(execution));
  }

  /** Blocking code, after `waitSync` for one, can know of an exit that the event loop has not delivered yet. */
  #hasVacatedPlace(): boolean {
    let taken = 0;
    for (const members of this.#places.values())
      if ([...members].some((member) => member.status() === null)) taken++;
    return taken < this.limit;
  }

  /** A launch that fails at once leaves at once. That must not recurse, since thousands in a row may fail. */
  #advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    while (this.#places.size < this.limit && this.#order.length > 0) {
      const execution = this.#order.shift() as Execution;
      const applicant = this.#waiting.get(execution);
      if (!applicant) continue;
      this.#waiting.delete(execution);
      this.#enter(execution, applicant.party);
      applicant.launch();
    }
    this.#advancing = false;
  }
}
