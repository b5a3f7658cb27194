// A program with limits as systemd manages it: reloaded, restarted, killed, and under a user's own manager.
import { expect, test } from 'vitest';
import { delegated, inGuest, shellWithNode } from './guest.js';

const untilTrue = (condition) => `until ${condition}; do sleep 0.2; done`;

/** Starts two daemons in a group with limits, writes their pids to the file $PIDS, and stays. */
async function keepDaemons({ fs, Group, MiB, sleep }) {
  const group = new Group({ limits: { memoryBytes: 64 * MiB, processes: 20 } });
  const daemon = () => group.run('setsid sleep 100 >/dev/null 2>&1 & echo $!', { shell: true });
  const pids = (await daemon()).stdout + (await daemon()).stdout;
  fs.writeFileSync(process.env.PIDS, pids);
  await sleep(100_000);
}

/** A script that starts `$node` as the service `name`, and waits for its daemons. */
const startService = (name, options = '') => `
  systemd-run --quiet --collect --unit=${name} -p Delegate=yes -E PIDS=/tmp/${name}.pids ${options} $node
  ${untilTrue(`[ -s /tmp/${name}.pids ]`)}`;

const countAlive = (name) => `$(ps -o stat= -p "$(paste -sd, /tmp/${name}.pids)" | grep -cv Z || true)`;

test('a service keeps its limits through a reload of systemd, and can be reloaded and restarted', async () => {
  const limit = `cat /sys/fs/cgroup/system.slice/managed.service/procward-[0-9]*/memory.max`;
  const script = `
    ${startService('managed', '-p User=nobody -p ExecReload=/bin/true')}
    systemctl daemon-reload
    systemctl reload managed
    ${limit}
    rm /tmp/managed.pids
    systemctl restart managed
    ${untilTrue('[ -s /tmp/managed.pids ]')}
    ${limit}
    systemctl stop managed`;
  expect(await shellWithNode(script, keepDaemons)).toBe('67108864\n67108864\n');
});

// The daemons end some time after the signal, and the script waits for that.
test.for([
  ['the whole unit, with the groups inside it', 'inside', '', ''],
  ['the main process, with the groups outside the unit', 'main', '--kill-whom=main', 'outside'],
])('no daemon survives a SIGKILL to %s', async ([, name, whom, home]) => {
  const script = `
    mkdir -p /sys/fs/cgroup/outside
    ${startService(name, home && `-p KillMode=process -E PROCWARD_CGROUP=/sys/fs/cgroup/${home}`)}
    echo ${countAlive(name)}
    systemctl kill -s KILL ${whom} ${name}
    ${untilTrue(`[ ${countAlive(name)} = 0 ]`)}`;
  expect(await shellWithNode(script, keepDaemons)).toBe('2\n');
});

test('a documented limit: daemons outside the unit survive a SIGKILL that also takes the guardian', async () => {
  const script = `
    mkdir /sys/fs/cgroup/apart
    ${startService('apart', '-E PROCWARD_CGROUP=/sys/fs/cgroup/apart')}
    echo 1 >/sys/fs/cgroup/system.slice/apart.service/cgroup.kill
    ${untilTrue('[ ! -d /sys/fs/cgroup/system.slice/apart.service ]')}
    echo ${countAlive('apart')}
    echo 1 >/sys/fs/cgroup/apart/cgroup.kill`;
  expect(await shellWithNode(script, keepDaemons)).toBe('2\n');
});

const tryLimits = ({ failureOf, Group, MiB }) =>
  failureOf(() => new Group({ limits: { memoryBytes: 64 * MiB, processes: 4, cpu: 1 } }).run('true'));

test("under a user's own manager, a scope or a service gets limits if it is delegated, and only then", async () => {
  const asUser = 'setpriv --reuid nobody --regid nogroup --clear-groups env XDG_RUNTIME_DIR=/run/own';
  // A scope adopts its caller, which must already run under that manager, as a terminal of a desktop does.
  const script = `
    systemd-run --quiet --unit=own -p Delegate=yes -p User=nobody -p Type=notify -p RuntimeDirectory=own \
      -E XDG_RUNTIME_DIR=/run/own /lib/systemd/systemd --user
    mkdir /sys/fs/cgroup/system.slice/own.service/terminal
    for delegate in no yes; do
      (
        echo 0 >/sys/fs/cgroup/system.slice/own.service/terminal/cgroup.procs
        exec ${asUser} systemd-run --user --scope --quiet -p Delegate=$delegate $node
      )
    done
    mkdir -p /run/own/systemd/user/app@.service.d
    printf '%s\\n' [Service] Type=oneshot Delegate=no "ExecStart=$node" StandardOutput=file:/run/own/answer \
      >/run/own/systemd/user/app@.service
    printf '%s\\n' [Service] 'Delegate = memory pids cpu' >/run/own/systemd/user/app@.service.d/delegate.conf
    ${asUser} sh -c 'systemctl --user daemon-reload && systemctl --user start app@1'
    cat /run/own/answer
    systemctl stop own`;
  const [plain, ...withDelegation] = (await shellWithNode(script, tryLimits)).trim().split('\n');
  expect(JSON.parse(plain)).toEqual({ code: 'ENOTSUP', message: expect.stringContaining('not delegated') });
  expect(withDelegation).toEqual(['null', 'null']);
});

test('limits work in a cgroup beneath a delegated unit, as with DelegateSubgroup=', async () => {
  const descend = 'cd /sys/fs/cgroup/system.slice/sub.service; mkdir main; echo 0 >main/cgroup.procs';
  expect(await inGuest(`${delegated} --unit=sub sh -ec "${descend}; exec $node"`, tryLimits)).toBe(null);
});
