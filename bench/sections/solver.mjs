// How dynamic programming scales with the tenants, on synthetic curves that fall all the way.
import { divide } from '../../dist/allocate/divide.js';
import { Random } from '../../dist/base/random.js';
import { medians, report, seconds } from '../measure.mjs';

const CAPACITY = 1e6;

function solving(tenants) {
  const random = new Random(1);
  const claims = Array.from({ length: tenants }, () => {
    const [weight, scale, cliff] = [
      random.logBetween(1, 100),
      random.logBetween(100, 1e5),
      random.logBetween(100, 1e5),
    ];
    return { min: 0, max: CAPACITY, cost: (size) => weight * (scale / (scale + size) + (size < cliff ? 1 : 0)) };
  });
  return () => seconds(() => divide(CAPACITY, claims, { grid: 1000 }));
}

export default async function () {
  const [hundred, thousand] = await medians(5, solving(100), solving(1000));
  report('1,000 tenants ÷ 100 tenants, on a grid of 1,000', thousand / hundred, { most: 15 }, [
    thousand,
    's ÷',
    hundred,
    's',
  ]);
}
