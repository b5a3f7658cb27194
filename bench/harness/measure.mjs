// Runs the cases of a scenario: the contenders take turns, one at a time, in a new order each round.
import { existsSync, readFileSync } from 'node:fs';
import { contenders } from '../contenders.mjs';
import { Worker } from './worker.mjs';

const SPARE_BYTES = 2 ** 30;

const shuffled = (list) =>
  list
    .map((item) => [Math.random(), item])
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item);

const availableBytes = () =>
  Number(readFileSync('/proc/meminfo', 'utf8').match(/MemAvailable:\s*(\d+)/)[1]) * 1024;

/** A contender in one case. After a failure it does nothing more, and has no figures. */
class Entry {
  samples = [];
  absence;
  failed = false;
  #worker;

  constructor(id, scenario, caseName, params) {
    this.id = id;
    this.caseName = caseName;
    this.start = () => new Worker(contenders[id], scenario, params);
    if (!existsSync(contenders[id].runtime[0])) this.absence = 'not available for this machine';
  }

  open() {
    return this.#attempt(() => {
      this.#worker = this.start();
      return this.#worker.ready();
    });
  }

  round() {
    return this.#attempt(() => this.#worker.round());
  }

  close() {
    return this.#attempt(() => this.#worker.close());
  }

  async #attempt(action) {
    if (this.absence) return undefined;
    try {
      return await action();
    } catch (error) {
      Object.assign(this, { absence: `failed: ${error.message}`, failed: true, samples: [] });
      return undefined;
    }
  }
}

async function playInTurn(entries, fresh) {
  const samples = new Map();
  for (const entry of shuffled(entries)) {
    if (fresh) await entry.open();
    samples.set(entry, await entry.round());
    if (fresh) await entry.close();
  }
  return samples;
}

async function playInSlices(entries, slices) {
  const means = new Map(entries.map((entry) => [entry, {}]));
  for (const entry of entries) await entry.open();
  for (let slice = 0; slice < slices; slice++) {
    for (const [entry, sample] of await playInTurn(entries, false)) {
      const mean = means.get(entry);
      for (const [metric, value] of Object.entries(sample ?? {}))
        mean[metric] = (mean[metric] ?? 0) + value / slices;
    }
  }
  await Promise.all(entries.map((entry) => entry.close()));
  return means;
}

async function interleave(entries, { fresh, slices, once = [] }, relate, { minRounds, seconds }) {
  const end = performance.now() + seconds * 1000;
  for (let round = 0; round < minRounds || performance.now() < end; round++) {
    const playing = entries.filter(({ id, absence }) => !absence && (round === 0 || !once.includes(id)));
    if (playing.length === 0) return;
    const samples = await (slices ? playInSlices(playing, slices) : playInTurn(playing, fresh));
    const byId = Object.fromEntries([...samples].map(([{ id }, sample]) => [id, sample]));
    for (const [entry, sample] of samples) {
      if (!entry.absence) entry.samples.push({ ...sample, ...relate?.(sample, byId) });
    }
  }
}

/**
 * A case has `contenders`, `params` for their workers, and `seconds` to fill with rounds. It may have:
 * - `fresh`: every round gets a new process.
 * - `slices`: with `fresh`, the processes of a round take this many turns, whose mean is the sample.
 * - `once`: contenders so slow that they run in the first round only.
 * - `together`: how many may be alive at once. The first stays throughout, and the others visit it in turn.
 *
 * `cases` are [name, case] pairs that share their rounds, which go as the first of them says.
 */
export async function measure(scenario, cases, { only, minRounds, timeScale, sliceMs }) {
  const entries = cases.flatMap(([name, { contenders: ids, params }]) =>
    ids
      .filter((id) => !only || only.includes(id))
      .map((id) => new Entry(id, scenario.name, name, { sliceMs, ...params })),
  );
  if (entries.length === 0) return entries;
  const [[, theCase]] = cases;
  const together = Math.min(theCase.together ?? entries.length, entries.length);
  const memory = theCase.params?.memory;
  if (memory && together * memory + SPARE_BYTES > availableBytes()) {
    for (const entry of entries) entry.absence = 'too little free memory';
  }

  const [host, ...guests] = entries;
  const visits = [];
  do visits.push(guests.splice(0, together - 1));
  while (guests.length > 0);
  const budget = { minRounds, seconds: (theCase.seconds * timeScale) / visits.length };
  const forAll = (list, step) => theCase.fresh || Promise.all(list.map((entry) => entry[step]()));

  for (const visitors of visits) {
    await forAll(visitors === visits[0] ? [host, ...visitors] : visitors, 'open');
    await interleave([host, ...visitors], theCase, scenario.relate, budget);
    await forAll(visitors === visits.at(-1) ? [host, ...visitors] : visitors, 'close');
  }
  return entries;
}
