import { clamp } from '../base/statistics.js';

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** The value at `x` of the polynomial through the points, by Neville's algorithm. No two may share an x. */
export function neville(points: readonly Point[], x: number): number {
  const values = points.map((point) => point.y);
  for (let span = 1; span < points.length; span++) {
    for (let i = 0; i + span < points.length; i++) {
      const [first, last] = [points[i].x, points[i + span].x];
      values[i] = ((x - last) * values[i] + (first - x) * values[i + 1]) / (first - last);
    }
  }
  return values[0];
}

/**
 * Interpolates through the two points around `x` and the next nearest, and stays between the two: a polynomial of
 * high degree oscillates. It is level beyond the ends. `points` must be sorted by x.
 */
export function interpolateNearby(points: readonly Point[], x: number): number {
  const above = points.findIndex((point) => point.x > x);
  if (above <= 0) return points[above === 0 ? 0 : points.length - 1].y;
  const pair = [points[above - 1], points[above]];
  const others = [points[above - 2], points[above + 1]]
    .filter(Boolean)
    .sort((a, b) => Math.abs(a.x - x) - Math.abs(b.x - x));
  const ys = pair.map((point) => point.y);
  return clamp(neville([...pair, ...others.slice(0, 1)], x), Math.min(...ys), Math.max(...ys));
}
