import { When } from '../binding/protocol.js';
import { blockUntil, Inbox } from '../binding/session.js';
import { blameCallSite, type CallSite } from '../errors/call-site.js';
import { type GroupState, groupStateOf } from '../execution/group-state.js';
import type { Group } from '../group/group.js';
import type { ChildExecution } from '../launch/child-execution.js';
import type { Diversion } from '../plan/stdio-options.js';
import { Child } from '../process/child.js';
import { waitSync } from '../process/process.js';
import type { AnyResult } from '../run/outcome.js';
import { announceStart, type Running, settleSync, startOfBlockingRun } from '../run/run.js';
import { concludePipeline, refusalAmong } from './outcome.js';
import { PipelineChild } from './pipeline-child.js';
import type { Stage } from './stage.js';
import { prepareStages, type Stages } from './stages.js';

const settled = (execution: ChildExecution): Promise<void> =>
  new Promise((resolve, reject) => execution.enlist({ resolve, reject }));

/** A private group ends with its pipeline, as it does with a single child. */
async function endGroup(group: Group): Promise<void> {
  group.kill();
  await group[Symbol.asyncDispose]();
}

function endGroupSync(group: Group): void {
  const state = groupStateOf(group) as GroupState;
  group.kill();
  state.inbox = new Inbox();
  state.release();
  blockUntil(state.inbox, () => state.closed);
}

/**
 * Starts each stage only once the previous one is running, so that no stage runs after one has failed to start.
 * `startOf` says when a stage launches. With `When.later`, each start event launches the next stage.
 */
function startChain(
  commands: readonly Stage[],
  options: unknown,
  context: Omit<Parameters<typeof prepareStages>[2], 'onStart'>,
  startOf: (execution: ChildExecution) => typeof When.now | typeof When.later,
  onStart?: (execution: ChildExecution) => void,
): Stages {
  let started = 0;
  const startNext = (): void => {
    const execution = stages.executions[started];
    execution?.start(startOf(execution));
  };
  const stages = prepareStages(commands, options, {
    ...context,
    onStart(execution) {
      started++;
      announceStart(execution);
      onStart?.(execution);
      startNext();
    },
  });
  const callOff = (): void => {
    for (const execution of stages.executions.slice(0, started + 1)) execution.stop();
    for (const execution of stages.executions.slice(started + 1)) execution.discard();
  };
  const refusedEarly = stages.executions.some((execution) => execution.refusal);
  for (const execution of stages.executions) {
    if (refusedEarly) execution.discard();
    else execution.onRefusal = callOff;
  }
  startNext();
  return stages;
}

export function startPipeline(
  commands: readonly Stage[],
  options: unknown,
  site: CallSite,
  diversion?: Diversion,
): Running {
  const stages = startChain(
    commands,
    options,
    { mode: 'run', ...(diversion && { diversion }) },
    () => When.later,
  );
  const finish = async (): Promise<AnyResult> => {
    const endings = await Promise.allSettled(stages.executions.map(settled));
    if (stages.privateGroup) await endGroup(stages.privateGroup);
    for (const ending of endings) if (ending.status === 'rejected') throw ending.reason;
    try {
      return concludePipeline(stages);
    } catch (error) {
      throw blameCallSite(error, site);
    }
  };
  return {
    result: finish(),
    executions: stages.executions,
    stop() {
      for (const execution of stages.executions) execution.stop();
    },
  };
}

export function runPipelineSync(commands: readonly Stage[], options: unknown): AnyResult {
  const inbox = new Inbox();
  const stages = startChain(commands, options, { mode: 'runSync', inbox }, startOfBlockingRun);
  for (const execution of stages.executions) settleSync(execution, inbox);
  if (stages.privateGroup) endGroupSync(stages.privateGroup);
  return concludePipeline(stages);
}

export function spawnPipeline(commands: readonly Stage[], options: unknown): PipelineChild {
  const children: Child[] = [];
  const { executions, pipefail, privateGroup } = startChain(
    commands,
    options,
    { mode: 'spawn' },
    () => When.now,
    (execution) => children.push(new Child(execution)),
  );
  if (children.length < executions.length) {
    for (const execution of executions) waitSync(execution, Number.POSITIVE_INFINITY);
    if (privateGroup) endGroupSync(privateGroup);
    throw refusalAmong(executions) ?? executions.find((execution) => execution.refusal)?.refusal;
  }
  const ended =
    privateGroup && Promise.allSettled(executions.map(settled)).then(() => endGroup(privateGroup));
  // `wait()` reports a failure to end the group. If nobody waits, the failure must not be an unhandled rejection.
  ended?.catch(() => {});
  return new PipelineChild(children, pipefail, privateGroup, ended);
}
