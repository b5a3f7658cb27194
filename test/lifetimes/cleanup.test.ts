import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { hasCgroups, isolated, isRoot, NOBODY, variants } from './support.js';

describe.each(['process-group', 'cgroup'])('with containment %s', (containment) => {
  test.for(variants(['/bin/dash', 'root'], ['/bin/bash', 'root'], ['/bin/dash', 'nobody']))(
    'one small guardian, as %s, cleans up after a killed parent that ran as %s',
    async ([shell, user], context) => {
      if (!existsSync(shell)) context.skip(`needs ${shell}`);
      if (user === 'nobody' && !isRoot) context.skip('needs root, to become another user');
      const settings = { containment, shell, parentUid: user === 'root' ? 0 : NOBODY };
      const { guardian, ...rest } = await isolated(context, 'cleanup.killedParent', settings);
      expect(guardian).toMatchObject({ count: 1, isShell: true, directory: '/', holdsOutput: false });
      expect(guardian.residentBytes).toBeLessThan(3e6);
      expect(rest).toEqual({ alive: containment === 'cgroup' ? ['free'] : ['daemon', 'free'], cgroups: [] });
    },
  );

  test('a guardian that was killed is replaced at the next launch, for the earlier members too', async (context) => {
    expect(await isolated(context, 'cleanup.killedGuardian', { containment })).toBe(2);
  });

  test('without a shell, only dieWithParent fails', async (context) => {
    expect(await isolated(context, 'cleanup.withoutShell', { containment })).toEqual({
      step: 'dieWithParent',
      message: expect.stringContaining('the guardian could not be started'),
      stdout: 'ran',
    });
  });
});

test('without a shell, a lone child is refused only if it would outlive the parent', async (context) => {
  if (!isRoot) context.skip('needs root, to become another user');
  if (process.env.PROCWARD_LAUNCHER) context.skip('posix_spawn cannot set the parent-death signal');
  expect(await isolated(context, 'cleanup.loneWithoutShell')).toEqual({
    stdout: 'ran',
    step: 'dieWithParent',
  });
});

test.for(variants('root', 'nobody'))(
  'keepers clean up after a killed parent that ran as %s, and end',
  async (user, context) => {
    if (user === 'nobody' && !isRoot) context.skip('needs root, to become another user');
    const settings = { containment: 'subreaper', parentUid: user === 'root' ? 0 : NOBODY };
    expect(await isolated(context, 'cleanup.keepersOfKilledParent', settings)).toEqual({
      alive: ['free'],
      left: 1,
    });
  },
);

describe.each(['process-group', 'subreaper', 'cgroup'])('with containment %s', (containment) => {
  test('a parent that is killed amid launches leaves nothing', async (context) => {
    expect(await isolated(context, 'cleanup.killedWhileLaunching', { containment })).toBe(0);
  });

  test('no cgroup, zombie or descriptor outlasts disposal, collection or a worker', async (context) => {
    expect(await isolated(context, 'cleanup.endings', { containment })).toEqual({
      guardiansAtFirst: 0,
      privateGroup: 0,
      disposed: 0,
      runsOnAfterCollection: true,
      runsOnAfterWorker: true,
      // The scenario's private groups take the default containment.
      guardians: containment === 'subreaper' && !hasCgroups ? 0 : 1,
    });
  });
});
