// How planning scales with the tenants, through the controller with its default settings. The keys are synthetic.
import { divide } from '../../dist/allocate/divide.js';
import { Random } from '../../dist/base/random.js';
import { quantile } from '../../dist/base/statistics.js';
import { createController } from '../../dist/index.js';
import { blockSource } from '../../dist/trace/synthetic/patterns.js';
import { medians, report, seconds } from '../measure.mjs';

const ACCESSES_EACH = 400;

/** The seconds of observing a window, and of planning after it. Half the tenants loop, so their curves are cliffs. */
async function window(count) {
  const random = new Random(1);
  const tenants = Array.from({ length: count }, (_, i) => `tenant ${i}`);
  const sources = tenants.map((_, i) => {
    const blocks = Math.ceil(random.logBetween(20, 600));
    return blockSource(i % 2 ? { kind: 'loop', blocks } : { kind: 'zipf', blocks, skew: 0.8 }, random);
  });
  const controller = await createController({ capacity: 100 * count, tenants, window: Infinity });
  const times = [];
  for (let round = 0; round < 9; round++) {
    const keys = Int32Array.from({ length: ACCESSES_EACH * count }, (_, i) => sources[i % count]());
    const observing = await seconds(() => {
      for (let i = 0; i < keys.length; i++) controller.observe(tenants[i % count], keys[i]);
    });
    times.push([observing, await seconds(() => controller.closeWindow())]);
  }
  return [0, 1].map((part) =>
    quantile(
      times.slice(2).map((pair) => pair[part]),
      0.5,
    ),
  );
}

/** The solver alone, on curves that all have a cliff and fall all the way: the hard case for its repair. */
function solving(count) {
  const random = new Random(1);
  const claims = Array.from({ length: count }, () => {
    const [weight, scale, cliff] = [
      random.logBetween(1, 100),
      random.logBetween(100, 1e5),
      random.logBetween(100, 1e5),
    ];
    return { min: 0, max: 1e6, cost: (size) => weight * (scale / (scale + size) + (size < cliff ? 1 : 0)) };
  });
  return () => seconds(() => divide(1e4 * count, claims, {}));
}

export default async function () {
  await window(1000);
  const windows = [await window(100), await window(1000), await window(10_000)];
  const solved = await medians(5, solving(100), solving(1000), solving(10_000));
  for (const [i, label] of ['1,000 ÷ 100', '10,000 ÷ 1,000'].entries()) {
    const [few, many] = [windows[i][1], windows[i + 1][1]];
    report(`a plan, ${label} tenants`, many / few, { most: 15 }, [many, 's ÷', few, 's']);
    report(`the solver alone, ${label} tenants`, solved[i + 1] / solved[i], { most: 15 }, [
      solved[i + 1],
      's ÷',
      solved[i],
      's',
    ]);
  }
  const [observing, planning] = windows[1];
  report('1,000 tenants: a plan ÷ observing 400,000 accesses', planning / observing, { most: 1 }, [
    planning,
    's ÷',
    observing,
    's',
  ]);
}
