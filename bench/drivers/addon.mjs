// procward's addon without its library, one launch at a time. lib/binding/wire.ts explains the numbers.
import { createRequire } from 'node:module';
import { inBench } from '../paths.mjs';

const IGNORED = [0, 1, 2].map((target) => (target * 16 + 1) * 128);
const EXIT_CODE = 9;
const NEVER = Number.POSITIVE_INFINITY;

export default function driver() {
  const { Session } = createRequire(import.meta.url)(inBench('../dist/bundle.js')).addon();
  let id = 0;
  let settle;
  let code;
  const receive = (...event) => {
    code = event[EXIT_CODE];
  };
  const session = new Session(
    () => {
      code = undefined;
      session.take(0, 0, receive);
      if (code === undefined) return;
      session.release(id);
      session.keepAlive(false);
      settle(code);
    },
    () => {},
    true,
  );
  return {
    launch(file) {
      session.launch(++id, 0, 1, file, [file], undefined, [], IGNORED, NEVER, 0, 0, undefined);
      session.keepAlive(true);
      return new Promise((resolve) => {
        settle = resolve;
      });
    },
  };
}
