import type { Random } from '../../base/random.js';
import type { Pattern } from '../../trace/synthetic/patterns.js';

function basicPattern(random: Random, accesses: number): Pattern {
  const blocks = Math.ceil(random.logBetween(accesses / 400, accesses / 1.5));
  const choice = random.next();
  if (choice < 0.25) return { kind: 'zipf', blocks: 2 * blocks, skew: Math.max(0, random.between(-0.15, 1.4)) };
  if (choice < 0.37) {
    return { kind: 'zipf', blocks, skew: random.between(0.3, 1.3), drift: random.logBetween(0.002, 0.3) };
  }
  if (choice < 0.55) {
    const skip = random.next() < 0.5 ? 0 : random.logBetween(0.01, 0.7);
    return { kind: 'loop', blocks, skip, bounce: random.next() < 0.15 };
  }
  if (choice < 0.63) return { kind: 'scan' };
  if (choice < 0.83) {
    return {
      kind: 'recency',
      scale: blocks / 2,
      spread: random.between(0.1, 2.5),
      fresh: random.logBetween(0.005, 0.6),
    };
  }
  return { kind: 'shots', lifetime: blocks, tail: random.between(0.8, 2.5) };
}

/** A workload for a window of about this length: the families that the real traces lack, alone and combined. */
export function randomPattern(random: Random, accesses: number, depth = 0): Pattern {
  const inner = (share: number): Pattern => randomPattern(random, Math.max(100, accesses * share), depth + 1);
  const choice = depth > 2 ? 1 : random.next() * (1 + 1.2 * depth);
  if (choice < 0.45) {
    const weights = Array.from({ length: 2 + random.below(3) }, () => random.logBetween(0.1, 1));
    const burst = random.next() < 0.4 ? 1 : random.logBetween(2, accesses / 8);
    return { kind: 'mix', burst, parts: weights.map((weight) => ({ weight, of: inner(weight / 1.5) })) };
  }
  if (choice < 0.6) {
    const shares = Array.from({ length: 2 + random.below(3) }, () => random.logBetween(0.03, 0.5));
    return { kind: 'phases', parts: shares.map((share) => ({ length: Math.ceil(share * accesses), of: inner(0.5) })) };
  }
  if (choice < 0.74) {
    const [chance, delay] = [random.between(0.1, 1), random.logBetween(1, accesses / 5)];
    return { kind: 'echo', of: inner(0.7), chance, delay, spread: random.between(0, 1.5) };
  }
  if (choice < 0.82) {
    const length = Math.round(random.logBetween(2, 48));
    return { kind: 'runs', of: inner(1 / length), length };
  }
  return basicPattern(random, accesses);
}
