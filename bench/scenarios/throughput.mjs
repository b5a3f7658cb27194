import { PEERS } from '../contenders.mjs';
import { atLeast } from '../harness/figures.mjs';
import { launchRate, proveAndWarm } from '../worker/launches.mjs';

export const title = 'launches a second, with many in flight';
export const metrics = { rate: { label: 'rate', unit: 'launches/s', higherIsBetter: true } };

export function cases(size) {
  const inFlight = size(64, 64, 4);
  return {
    many: {
      title: `${inFlight} in flight`,
      contenders: ['procward', ...PEERS],
      params: { inFlight, launches: 3 * inFlight },
      seconds: 15,
      chart: { rate: `/bin/true, captured, ${inFlight} in flight` },
    },
  };
}

export const prepare = (context) => proveAndWarm(context, ['capture']);
export const round = async (context) => ({ rate: await launchRate(context) });

export function targets(median) {
  const rate = (id) => median('many', id, 'rate');
  const rates = PEERS.map(rate).filter(Number.isFinite);
  const best = rates.length > 0 ? Math.max(...rates) : Number.NaN;
  return [atLeast('64 in flight: rate against the best peer', rate('procward') / best, 1.4)];
}
