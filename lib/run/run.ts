import { When } from '../binding/protocol.js';
import { blockUntil, Inbox } from '../binding/session.js';
import { blameCallSite, type CallSite, captureCallSite } from '../errors/call-site.js';
import type { Execution } from '../execution/execution.js';
import { ChildExecution } from '../launch/child-execution.js';
import type { Plan } from '../plan/plan.js';
import { type Call, planLaunch, toCall } from '../plan/plan.js';
import { Process } from '../process/process.js';
import { callBack } from '../streams/forward.js';
import type { Argument, NoOptions, Only, PathLike, RunOptions, RunSyncOptions } from '../types/options.js';
import type { ResultOf } from '../types/result.js';
import { type AnyResult, conclude } from './outcome.js';

/** A run that is under way. */
export interface Running<Outcome = AnyResult> {
  result: Promise<Outcome>;
  stop(): void;
  executions: readonly ChildExecution[];
}

/** Gives the caller's `onStart` its `Process`. */
export function announceStart(execution: ChildExecution): void {
  const { onStart } = execution.plan;
  if (onStart) callBack(execution, () => onStart(new Process(execution)));
}

function createRun(plan: Plan, inbox?: Inbox): ChildExecution {
  const execution = new ChildExecution(plan, inbox);
  if (plan.onStart) execution.onStart = () => announceStart(execution);
  return execution;
}

/** Throws for bad input; everything else is in `result`. */
export function startRun(call: Call, earlierSite?: CallSite): Running {
  const execution = createRun(planLaunch(call, 'run'));
  execution.begin(When.later);
  // Capturing the stack takes as long as all the work above, so it is done after the launch has been started.
  const site = earlierSite ?? captureCallSite(startRun);
  const result = new Promise<AnyResult>((resolve, reject) => {
    const settle = (): void => {
      try {
        resolve(conclude(execution));
      } catch (error) {
        reject(execution.failure ? error : blameCallSite(error, site));
      }
    };
    execution.enlist({ resolve: settle, reject });
  });
  return { result, stop: () => execution.stop(), executions: [execution] };
}

/**
 * Blocks until the execution has settled. If the child cannot be stopped, hands the execution over to the event loop
 * and throws.
 */
export function settleSync(execution: Execution, inbox: Inbox): void {
  let ending: { error?: unknown } | undefined;
  execution.enlist({
    resolve() {
      ending = {};
    },
    reject(error) {
      ending = { error };
    },
  });
  blockUntil(inbox, () => ending !== undefined);
  if (execution.settled) return;
  execution.leaveBlockingCall();
  throw ending?.error;
}

/**
 * Runs a program to its end and captures its output. The launch happens off the event loop. Rejects with a
 * `SpawnError` if it cannot start, and with a `RunError` if it fails, unless `check` is `false`.
 */
export function run<const Options extends RunOptions = NoOptions>(
  file: PathLike,
  args?: readonly Argument[],
  options?: Only<Options, RunOptions>,
): Promise<ResultOf<Options>>;
/** Runs a program without arguments. */
export function run<const Options extends RunOptions>(
  file: PathLike,
  options: Only<Options, RunOptions>,
): Promise<ResultOf<Options>>;
export function run(file: unknown, args?: unknown, options?: unknown): Promise<AnyResult> {
  try {
    return startRun(toCall(file, args, options)).result;
  } catch (error) {
    return Promise.reject(error);
  }
}

/** As `run`, blocking the thread. */
export function runSync<const Options extends RunSyncOptions = NoOptions>(
  file: PathLike,
  args?: readonly Argument[],
  options?: Only<Options, RunSyncOptions>,
): ResultOf<Options>;
/** As `run`, blocking the thread and without arguments. */
export function runSync<const Options extends RunSyncOptions>(
  file: PathLike,
  options: Only<Options, RunSyncOptions>,
): ResultOf<Options>;
export function runSync(file: unknown, args?: unknown, options?: unknown): AnyResult {
  const inbox = new Inbox();
  const execution = createRun(planLaunch(toCall(file, args, options), 'runSync'), inbox);
  execution.begin(startOfBlockingRun(execution));
  settleSync(execution, inbox);
  return conclude(execution);
}

/**
 * A launch can hang, for example while opening a FIFO. A timeout can end that wait only if the launch runs on another
 * thread, so a blocking run with a timeout does not launch on this one.
 */
export function startOfBlockingRun(execution: ChildExecution): typeof When.now | typeof When.later {
  return execution.plan.request.timeout === Number.POSITIVE_INFINITY ? When.now : When.later;
}
