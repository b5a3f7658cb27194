// Boots the guest before the tests in test/kernel, and ends it after them. It has no network, and its disks
// forget what is written to them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageDisk, systemImage } from './image.mjs';

const BOOT_TIMEOUT_MS = 240_000;
const COMMAND_LINE =
  'root=/dev/nvme0n1 rw rootwait console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests no_timer_check ' +
  'init=/lib/systemd/systemd systemd.unit=tests.service systemd.default_standard_output=null';

function qemuArguments(scratch, socket) {
  const { kernel, disk } = systemImage();
  const disks = [disk, packageDisk(scratch)].flatMap((file, index) => [
    ['-drive', `file=${file.replaceAll(',', ',,')},format=raw,if=none,snapshot=on,id=disk${index}`],
    ['-device', `nvme-ns,drive=disk${index},nsid=${index + 1}`],
  ]);
  return [
    ['-accel', 'tcg', '-cpu', 'qemu64', '-smp', process.env.PROCWARD_TEST_CPUS ?? '1', '-m', '1G'],
    ['-nodefaults', '-nic', 'none', '-display', 'none', '-no-reboot'],
    ['-kernel', kernel, '-append', COMMAND_LINE],
    ['-device', 'nvme,serial=procward'],
    ...disks,
    ['-serial', 'stdio', '-serial', `unix:${socket},server=on,wait=off`],
  ].flat();
}

export default async function boot(project) {
  const scratch = mkdtempSync(join(tmpdir(), 'procward-guest-'));
  const socket = join(scratch, 'serial');
  // setpriv makes sure that the emulator does not outlive a test run that is killed.
  const command = ['--pdeathsig', 'KILL', 'qemu-system-x86_64', ...qemuArguments(scratch, socket)];
  const qemu = spawn('setpriv', command, { stdio: ['ignore', 'pipe', 'inherit'] });
  const closed = once(qemu, 'close');
  const shutDown = async () => {
    qemu.kill('SIGKILL');
    await closed;
    rmSync(scratch, { recursive: true });
  };

  let log = '';
  const timer = setTimeout(() => qemu.kill('SIGKILL'), BOOT_TIMEOUT_MS);
  const ready = new Promise((resolve) => {
    qemu.stdout.on('data', (chunk) => {
      log += chunk;
      if (log.includes('ready for tests')) resolve(true);
    });
  });
  const booted = await Promise.race([ready, closed.then(() => false)]);
  clearTimeout(timer);
  if (!booted) {
    await shutDown();
    throw new Error(`The guest did not boot. Its console:\n${log}`);
  }
  project.provide('guestSocket', socket);
  return shutDown;
}
