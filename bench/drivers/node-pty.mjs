import pty from '@lydell/node-pty';

export default function driver() {
  return {
    terminal(file, args, onText) {
      const child = pty.spawn(file, args, {});
      child.onData(onText);
      return {
        write: (keys) => child.write(keys),
        kill: () =>
          new Promise((resolve) => {
            child.onExit(resolve);
            child.kill('SIGKILL');
          }),
      };
    },
  };
}
