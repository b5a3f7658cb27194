import { signalName } from '../support/signal-names.js';
import type { ExitStatus, LiveUsage, Usage } from '../types/status.js';
import type { NativeExit, NativeUsage } from './protocol.js';

export function toUsage(usage: NativeUsage): Usage {
  return {
    userMs: usage[0],
    systemMs: usage[1],
    maxRssBytes: usage[2],
    minorFaults: usage[3],
    majorFaults: usage[4],
    voluntarySwitches: usage[5],
    involuntarySwitches: usage[6],
  };
}

export function toLiveUsage(usage: NativeUsage): LiveUsage {
  return { ...toUsage(usage), rssBytes: usage[7] };
}

export function toExitStatus(exit: NativeExit): ExitStatus {
  const code = exit[0];
  const signalNumber = exit[1];
  const signal = signalNumber === null ? null : signalName(signalNumber);
  return {
    ok: code === 0,
    code,
    signal,
    signalNumber,
    coreDumped: exit[2],
    durationMs: exit[3],
    usage: toUsage(exit[4]),
  };
}
