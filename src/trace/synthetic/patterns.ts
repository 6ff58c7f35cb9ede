import { mix32, type Random } from '../../base/random.js';
import { sum } from '../../base/statistics.js';

/** How a synthetic workload chooses its blocks. datasets/README.md explains each kind. */
export type Pattern =
  | { kind: 'zipf'; blocks: number; skew: number; drift?: number }
  | { kind: 'scan' }
  | { kind: 'loop'; blocks: number; skip?: number; bounce?: boolean }
  | { kind: 'recency'; scale: number; spread: number; fresh: number }
  | { kind: 'shots'; lifetime: number; tail: number }
  | { kind: 'echo'; of: Pattern; chance: number; delay: number; spread?: number }
  | { kind: 'runs'; of: Pattern; length: number }
  | { kind: 'mix'; parts: { weight: number; of: Pattern }[]; burst?: number }
  | { kind: 'phases'; parts: { length: number; of: Pattern }[] };

type NextBlock = () => number;

/** Events that are due at later steps. */
class Agenda {
  private readonly due = new Map<number, number[]>();
  private readonly ready: number[] = [];
  private step = 0;

  schedule(block: number, delay: number): void {
    const step = this.step + 1 + Math.floor(delay);
    const blocks = this.due.get(step);
    if (blocks) blocks.push(block);
    else this.due.set(step, [block]);
  }

  /** Moves on a step, and returns a block that is due, if any is. */
  take(): number | undefined {
    const blocks = this.due.get(++this.step);
    if (blocks) {
      this.ready.push(...blocks);
      this.due.delete(this.step);
    }
    return this.ready.pop();
  }
}

/** Rank r has a chance close to (r + 1)^-skew, by inverting the continuous power law. */
function zipfRanks(blocks: number, skew: number, random: Random): NextBlock {
  const power = Math.abs(1 - skew) < 1e-6 ? 1e-6 : 1 - skew;
  const low = 0.5 ** power;
  const span = (blocks + 0.5) ** power - low;
  return () => Math.min(blocks - 1, Math.floor((low + random.next() * span) ** (1 / power) - 0.5));
}

/** The endless sequence of block numbers that a pattern and a generator give. */
export function blockSource(pattern: Pattern, random: Random): NextBlock {
  let step = 0;
  switch (pattern.kind) {
    case 'zipf': {
      const rank = zipfRanks(pattern.blocks, pattern.skew, random);
      const drift = pattern.drift ?? 0;
      // With drift, new blocks enter at the top rank and push the others down.
      return () => Math.floor(step++ * drift) + pattern.blocks - 1 - rank();
    }
    case 'scan':
      return () => step++;
    case 'loop':
      return () => {
        while (random.next() < (pattern.skip ?? 0)) step++;
        const backwards = pattern.bounce && Math.floor(step / pattern.blocks) % 2 === 1;
        const position = step++ % pattern.blocks;
        return backwards ? pattern.blocks - 1 - position : position;
      };
    case 'recency': {
      const history = new Float64Array(Math.min(1 << 21, Math.ceil(pattern.scale * Math.exp(3 * pattern.spread)) + 1));
      let fresh = 0;
      return () => {
        const back = Math.ceil(pattern.scale * Math.exp(pattern.spread * random.normal()));
        const isNew = back > step || back > history.length || random.next() < pattern.fresh;
        const block = isNew ? fresh++ : history[(step - back) % history.length];
        history[step++ % history.length] = block;
        return block;
      };
    }
    case 'shots': {
      const agenda = new Agenda();
      return () => {
        const due = agenda.take();
        if (due !== undefined) return due;
        const repeats = Math.min(pattern.lifetime, Math.floor((1 - random.next()) ** (-1 / pattern.tail)) - 1);
        for (let i = 0; i < repeats; i++) agenda.schedule(step, -pattern.lifetime * Math.log(1 - random.next()));
        return step++;
      };
    }
    case 'echo': {
      const inner = blockSource(pattern.of, random);
      const agenda = new Agenda();
      return () => {
        const due = agenda.take();
        if (due !== undefined) return due;
        const block = inner();
        if (random.next() < pattern.chance) {
          agenda.schedule(block, pattern.delay * Math.exp((pattern.spread ?? 0) * random.normal()));
        }
        return block;
      };
    }
    case 'runs': {
      const inner = blockSource(pattern.of, random);
      let end = 0;
      return () => {
        if (step === end) {
          const extent = inner();
          step = extent * 2 * pattern.length;
          end = step + 1 + ((mix32(extent) >>> 0) % (2 * pattern.length - 1));
        }
        return step++;
      };
    }
    case 'mix': {
      const total = sum(pattern.parts.map((part) => part.weight));
      let part = 0;
      return interleave(pattern.parts, random, () => {
        if (step++ > 0 && random.next() * (pattern.burst ?? 1) >= 1) return part;
        let left = random.next() * total;
        for (part = 0; part < pattern.parts.length - 1 && left >= pattern.parts[part].weight; part++) {
          left -= pattern.parts[part].weight;
        }
        return part;
      });
    }
    case 'phases': {
      let part = 0;
      return interleave(pattern.parts, random, () => {
        if (step++ < pattern.parts[part].length) return part;
        step = 1;
        part = (part + 1) % pattern.parts.length;
        return part;
      });
    }
  }
}

/** Blocks are dealt to the parts in stripes of this many, which keeps the parts apart and their runs whole. */
const STRIPE_BLOCKS = 1024;

function interleave(parts: readonly { of: Pattern }[], random: Random, choose: () => number): NextBlock {
  const sources = parts.map((part) => blockSource(part.of, random));
  return () => {
    const part = choose();
    const block = sources[part]();
    return (Math.floor(block / STRIPE_BLOCKS) * parts.length + part) * STRIPE_BLOCKS + (block % STRIPE_BLOCKS);
  };
}
