// The one bundle that holds state. The public entry and the drop-in both take what they need from here, so a
// program that uses both has one session.

import * as publicNames from './index.js';

export { addon } from './binding/load.js';
export { blockUntil, Inbox, session } from './binding/session.js';
export { isNativeError } from './errors/system-error.js';
export { ChildExecution } from './launch/child-execution.js';
export { StdioPlan } from './plan/stdio-plan.js';
export { absoluteDirectory } from './plan/working-directory.js';

/** What the package exports. A plain object, unlike a module's namespace, lets a test mock its members. */
export const api = { ...publicNames };
