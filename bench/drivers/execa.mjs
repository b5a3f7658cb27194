const CAPTURE = { stdin: 'ignore', stripFinalNewline: false };
const toResult = ({ exitCode, stdout, stderr }) => ({ code: exitCode, stdout, stderr });

export default async function driver({ module = 'execa' }) {
  const { execa, execaSync } = await import(module);
  return {
    launch: async (file, args) => (await execa(file, args, { stdio: 'ignore', reject: false })).exitCode,
    capture: async (file, args) => toResult(await execa(file, args, CAPTURE)),
    tool: async (file, args, options) => toResult(await execa(file, args, { ...CAPTURE, ...options })),
    captureSync: (file, args) => toResult(execaSync(file, args, CAPTURE)),
    bytes: async (file, args) =>
      (await execa(file, args, { ...CAPTURE, encoding: 'buffer', maxBuffer: 2 ** 30 })).stdout,
    async pipeline([first, ...rest]) {
      let last = execa(...first, { stdin: 'ignore', buffer: false });
      for (const stage of rest) last = last.pipe(...stage, { buffer: stage === rest.at(-1) });
      return (await last).stdout;
    },
    // Needs execa 10.
    startTree(file, args) {
      const child = execa(file, args, { stdio: 'ignore', reject: false, killDescendants: true });
      return async () => {
        child.kill('SIGKILL');
        await child;
      };
    },
  };
}
