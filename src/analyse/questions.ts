import type { Curve } from '../curve/curve.js';

export interface CurvePoint {
  size: number;
  missRatio: number;
}

function pointsOf({ sizes, missRatios }: Pick<Curve, 'sizes' | 'missRatios'>): CurvePoint[] {
  return sizes.map((size, i) => ({ size, missRatio: missRatios[i] })).sort((a, b) => a.size - b.size);
}

/** Sizes tried at each narrowing of the search. */
const TRIES = 16;

/**
 * The least size that reaches `target`, to the block, or null if no size of the curve does. It takes the first such
 * size of the curve and narrows the gap below it with `missRatiosAt`. A curve can rise, so a brief dip elsewhere is missed.
 */
export async function leastSizeFor(
  curve: Curve,
  target: number,
  missRatiosAt: (sizes: number[]) => Promise<number[]>,
): Promise<CurvePoint | null> {
  let points = pointsOf(curve);
  let fails = 0;
  if (target >= 1) return { size: 0, missRatio: 1 };
  for (;;) {
    const first = points.findIndex((point) => point.missRatio <= target);
    if (first < 0) return null;
    const reached = points[first];
    fails = points[first - 1]?.size ?? fails;
    const gap = reached.size - fails;
    if (gap <= 1) return reached;
    const count = Math.min(TRIES, gap - 1);
    const sizes = Array.from({ length: count }, (_, i) => fails + Math.floor((gap * (i + 1)) / (count + 1)));
    points = [...pointsOf({ sizes, missRatios: await missRatiosAt(sizes) }), reached];
  }
}

/** A bend counts if it stands this far from the straight line around it, as a share of the curve's whole fall. */
const PROMINENCE = 0.05;
const LEAST_FALL = 0.005;

/**
 * The sizes after which more cache buys much less: the ends of steep stretches, in order of size. The curve is cut
 * at its farthest point from a straight line, again and again; the cuts at which it flattens are its knees.
 */
export function findKnees(curve: Pick<Curve, 'sizes' | 'missRatios'>): CurvePoint[] {
  const points = pointsOf(curve).filter((point, i, all) => point.size !== all[i - 1]?.size);
  if (points.length < 2) return [];
  const ratios = points.map((point) => point.missRatio);
  const least = Math.max(LEAST_FALL, PROMINENCE * (Math.max(...ratios) - Math.min(...ratios)));
  const slope = (a: number, b: number): number => (ratios[b] - ratios[a]) / (points[b].size - points[a].size);
  function cuts(first: number, last: number): number[] {
    let farthest = -1;
    let distance = least;
    for (let i = first + 1; i < last; i++) {
      const gap = Math.abs(ratios[first] + slope(first, last) * (points[i].size - points[first].size) - ratios[i]);
      if (gap > distance) [farthest, distance] = [i, gap];
    }
    return farthest < 0 ? [] : [...cuts(first, farthest), farthest, ...cuts(farthest, last)];
  }
  const corners = [0, ...cuts(0, points.length - 1), points.length - 1];
  return corners.slice(1, -1).flatMap((corner, i) => {
    const before = slope(corners[i], corner);
    return before < 0 && slope(corner, corners[i + 2]) > before / 2 ? [points[corner]] : [];
  });
}
