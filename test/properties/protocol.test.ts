import { createRequire } from 'node:module';
import { expect } from 'vitest';
import * as protocol from '../../lib/binding/protocol.js';
import { posixTest, root } from '../support/index.js';

posixTest("the library's numbers are the addon's", () => {
  const addon = createRequire(import.meta.url)('node-gyp-build')(root);
  expect({ ...protocol }).toEqual(addon.constants());
});
