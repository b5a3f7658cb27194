// procward, with each launch in one lasting group, or in a private group of its own.
import assert from 'node:assert/strict';
import { capabilities, Group, run, spawn } from 'procward';

export default function driver({ containment, lasting }) {
  const group = lasting ? new Group({ containment }) : true;
  assert.equal(lasting ? group.containment : capabilities().containment, containment);
  return {
    containment,
    capture: (file, args) => run(file, args, { group }),
    member: (file, args) => spawn(file, args, { group, stdin: 'ignore', stdout: 'ignore' }),
  };
}
