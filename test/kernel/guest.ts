// Runs code in the guest that scripts/kernel/boot.mjs has started. The assertions stay on the host.
import { randomUUID } from 'node:crypto';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { inject } from 'vitest';

const encode = (text) => Buffer.from(text).toString('base64');
const decode = (text) => Buffer.from(text, 'base64').toString();

/** Runs a script as root with `sh -e`, and resolves to its output. */
export async function shell(script) {
  const id = randomUUID();
  const socket = connect(inject('guestSocket'));
  try {
    socket.write(`${id} ${encode(script)}\n`);
    for await (const line of createInterface(socket)) {
      const [answered, code, stdout, stderr] = line.split(' ');
      // Any other answer belongs to a test that has timed out.
      if (answered !== id) continue;
      if (code === '0') return decode(stdout);
      throw new Error(`The guest's script ended with ${code}:\n${decode(stdout)}${decode(stderr)}`);
    }
    throw new Error('The guest has gone');
  } finally {
    socket.destroy();
  }
}

/**
 * Runs `script`, in which `$node` is a command that runs `body` and prints its result as a line of JSON.
 * `body` is sent as text, so it can use nothing but its argument, which is kit.cjs.
 */
export function shellWithNode(script, body) {
  const file = `/tmp/${randomUUID()}.cjs`;
  const source = `require('/procward/test/kernel/kit.cjs').main(${body})`;
  return shell(`echo ${encode(source)} | base64 -d >${file}\nnode='/usr/bin/node ${file}'\n${script}`);
}

/** Resolves to what `body` returns when `script` runs it. */
export const inGuest = async (script, body) => JSON.parse(await shellWithNode(script, body));

/** The start of a command that runs the rest as a systemd service with these properties, and waits for it. */
export const service = (...properties) =>
  `systemd-run --quiet --wait --pipe --collect ${properties.map((each) => `-p '${each}'`).join(' ')}`;

/** The usual deployment: a delegated service of an ordinary user. */
export const delegated = service('Delegate=yes', 'User=nobody');

/**
 * A script that runs `command` as pid 1 of a container with a writable cgroup namespace. As with a container
 * engine, the process that waits for it stays outside its cgroup.
 */
export const inContainer = (command) => `
  cat >/tmp/container.sh <<'END'
    case $1 in
      engine)
        cd "/sys/fs/cgroup$(cut -d: -f3 /proc/self/cgroup)"
        mkdir engine payload
        echo 0 >engine/cgroup.procs
        echo '+memory +pids +cpu' >cgroup.subtree_control
        shift; exec unshare --pid --fork --mount-proc sh -e $0 enter "$@" ;;
      enter)
        echo 0 >payload/cgroup.procs
        cd /
        shift; exec unshare --cgroup sh -e $0 start "$@" ;;
      start)
        umount --lazy /sys/fs/cgroup
        mount -t cgroup2 none /sys/fs/cgroup
        shift; exec "$@" ;;
    esac
END
  ${service('Delegate=yes')} sh -e /tmp/container.sh engine ${command}`;

/** The start of a command that runs the rest in a gVisor sandbox. */
export const underGvisor = 'runsc --network=none --ignore-cgroups do';
