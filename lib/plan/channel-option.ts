import { PipeMode, StdioKind } from '../binding/protocol.js';
import { invalid, refusal } from '../checks/values.js';
import type { Serialization } from '../messages/codec.js';
import type { RunOptions } from '../types/options.js';
import type { StdioPlan } from './stdio-plan.js';

export interface ChannelPlan {
  /** The channel's descriptor in the child. */
  target: number;
  serialization: Serialization;
}

/** Adds the socket for `ipc` after all other descriptors. `listeners` is the number of sockets in `listenFds`. */
export function planChannel(
  { ipc, fds = {} }: RunOptions,
  stdio: StdioPlan,
  listeners: number,
): ChannelPlan | undefined {
  if (ipc === undefined || ipc === false) return undefined;
  if (ipc !== true && ipc !== 'json' && ipc !== 'advanced')
    throw invalid('options.ipc', "true, false, 'json' or 'advanced'", ipc);
  if (stdio.mode !== 'spawn')
    throw refusal('options.ipc is for spawn; run has no Child to exchange messages with');
  const given = Object.entries(fds).findLast(([, value]) => value !== undefined);
  const target = Math.max(3 + listeners, Number(given?.[0] ?? 0) + 1);
  const mode = PipeMode.stream | PipeMode.read | PipeMode.write;
  // On Windows, libuv in the child insists that its end is overlapped.
  stdio.add(target, StdioKind.socket, mode | PipeMode.overlapped);
  stdio.outputs.push({ target, mode, taps: [], sinks: [] });
  stdio.readsOutput = true;
  return { target, serialization: ipc === true ? 'json' : ipc };
}
