import type { NativePosixSetup } from '../binding/protocol.js';
import {
  checkArray,
  checkBoolean,
  checkInteger,
  checkKeys,
  checkPath,
  contradiction,
  invalid,
  isRecord,
  optional,
} from '../checks/values.js';
import { unsupported } from '../errors/system-error.js';
import { isWindows } from '../support/platform.js';
import type { SpawnOptions } from '../types/options.js';

const RESOURCES = [
  'as',
  'core',
  'cpu',
  'data',
  'fsize',
  'memlock',
  'nofile',
  'nproc',
  'rss',
  'stack',
  'locks',
  'msgqueue',
  'nice',
  'rtprio',
  'rttime',
  'sigpending',
];

// The next number is (uid_t) -1, which asks the system to change nothing.
const HIGHEST_ID = 0xfffffffe;

const checkId = (value: unknown, name: string): number => checkInteger(value, name, 0, HIGHEST_ID);

function checkAmount(value: unknown, name: string): number {
  if (value === Number.POSITIVE_INFINITY || (Number.isSafeInteger(value) && (value as number) >= 0))
    return value as number;
  throw invalid(name, 'a whole number, 0 or more, or Infinity', value);
}

function checkLimits(rlimits: unknown): NativePosixSetup['limits'] {
  return Object.entries(checkKeys(rlimits, 'options.rlimits', RESOURCES))
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => {
      const label = `options.rlimits.${name}`;
      if (!isRecord(value)) return { name, soft: checkAmount(value, label), hard: value as number };
      checkKeys(value, label, ['soft', 'hard']);
      const soft = optional(value.soft, (amount) => checkAmount(amount, `${label}.soft`));
      const hard = optional(value.hard, (amount) => checkAmount(amount, `${label}.hard`));
      if (soft !== undefined && hard !== undefined && soft > hard) {
        throw contradiction(`${label}.soft`, `${label}.hard`, 'the soft limit cannot be the higher one');
      }
      return { name, soft, hard };
    });
}

/** Returns `undefined` for the usual launch, which has none of these options. */
export function checkPosixAttributes(
  options: SpawnOptions,
  setListenPid: boolean,
): NativePosixSetup | undefined {
  const { uid, gid, groups, umask, nice, rlimits, chroot, newSession } = options;
  if (
    !setListenPid &&
    [uid, gid, groups, umask, nice, rlimits, chroot, newSession].every((value) => value === undefined)
  ) {
    return undefined;
  }
  const attributes: NativePosixSetup = {
    uid: optional(uid, (value) => checkId(value, 'options.uid')),
    gid: optional(gid, (value) => checkId(value, 'options.gid')),
    groups: optional(groups, (list) =>
      checkArray(list, 'options.groups').map((id, i) => checkId(id, `options.groups[${i}]`)),
    ),
    umask: optional(umask, (value) => checkInteger(value, 'options.umask', 0, 0o777)),
    nice: optional(nice, (value) => checkInteger(value, 'options.nice', -20, 19)),
    limits: optional(rlimits, checkLimits) ?? [],
    root: optional(chroot, (value) => checkPath(value, 'options.chroot')),
    newSession: checkBoolean(newSession, 'options.newSession'),
    setListenPid,
  };
  if (isWindows) refuseOnWindows(attributes);
  return attributes;
}

function refuseOnWindows(attributes: NativePosixSetup): void {
  const asked: [option: string, step: string, given: boolean][] = [
    ['uid', 'setuid', attributes.uid !== undefined],
    ['gid', 'setgid', attributes.gid !== undefined],
    ['groups', 'setgroups', attributes.groups !== undefined],
    ['umask', 'umask', attributes.umask !== undefined],
    ['rlimits', 'setrlimit', attributes.limits.length > 0],
    ['chroot', 'chroot', attributes.root !== undefined],
    ['newSession', 'setsid', attributes.newSession],
  ];
  for (const [option, step, given] of asked)
    if (given) throw unsupported(step, `Windows cannot honour options.${option}`);
}
