import type { Options } from '../plan/merge-options.js';
import type { Call } from '../plan/plan.js';
import type { RunOptions } from '../types/options.js';

/** What a pipeline needs of a `Command`. */
export interface Stage {
  toCall(options?: unknown): Call & { options: Options };
  toString(): string;
}

/** Lets `Pipeline.pipe` use the type `Command` without importing a higher layer. `Command` adds itself here. */
// biome-ignore lint/suspicious/noEmptyInterface: only an interface can be added to.
// biome-ignore lint/correctness/noUnusedVariables: the addition uses it.
export interface StageClasses<Given extends RunOptions> {}

export function isStage(value: unknown): value is Stage {
  return typeof (value as Partial<Stage> | null | undefined)?.toCall === 'function';
}
