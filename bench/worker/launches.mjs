// Runs of /bin/true, each checked, and the clock for them.
import assert from 'node:assert/strict';

export const TRUE = '/bin/true';

export function checkCode(code) {
  if (code !== 0) throw new Error(`${TRUE} gave ${code}`);
}

export function checkResult({ code, stdout, stderr }) {
  checkCode(code);
  if (stdout !== '' || stderr !== '') throw new Error(`${TRUE} gave output`);
}

/** `way` is the name of a driver's function. */
export async function runTrue(driver, way) {
  (way === 'launch' ? checkCode : checkResult)(await driver[way](TRUE, []));
}

/** Repeats `action` for `ms`, and at least three times. Gives the number of times. */
export async function repeatFor(ms, action) {
  const end = performance.now() + ms;
  let count = 0;
  for (; count < 3 || performance.now() < end; count++) await action();
  return count;
}

/** Milliseconds a run for each of the `ways` that the driver has. */
export async function timeLaunches({ driver, sliceMs }, ways) {
  const sample = {};
  for (const way of ways.filter((each) => driver[each])) {
    // The first after another contender's turn finds the caches cold.
    await runTrue(driver, way);
    const began = performance.now();
    const count = await repeatFor(sliceMs, () => runTrue(driver, way));
    sample[way] = (performance.now() - began) / count;
  }
  return sample;
}

/** /bin/true cannot show that a driver waits and captures at all, so this does. */
export async function prove(driver, way) {
  if (way === 'launch') {
    assert.equal(await driver.launch('/bin/false', []), 1);
  } else {
    const { stdout, stderr } = await driver[way]('/bin/sh', ['-c', 'echo out; echo err >&2']);
    assert.deepEqual([stdout, stderr], ['out\n', 'err\n']);
  }
}

export async function proveAndWarm({ driver, sliceMs }, ways) {
  for (const way of ways.filter((each) => driver[each])) await prove(driver, way);
  await timeLaunches({ driver, sliceMs: 5 * sliceMs }, ways);
}

/** Runs a second, with `inFlight` under way at once and both streams captured. */
export async function launchRate({ driver, inFlight, launches }) {
  let left = launches;
  const lane = async () => {
    while (left-- > 0) await runTrue(driver, 'capture');
  };
  const began = performance.now();
  await Promise.all(Array.from({ length: inFlight }, lane));
  return (launches * 1000) / (performance.now() - began);
}
