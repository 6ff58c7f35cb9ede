import fc from 'fast-check';

export const BLOCK_TOKENS = 4;

/**
 * Rows that go on from an earlier one, or a part of it. Ids come from a few, so they repeat under other parents.
 * Some are empty, and a last block that is not full may have an id or not.
 */
export const promptRows = fc
  .array(
    fc.record({
      from: fc.nat(),
      kept: fc.nat(16),
      more: fc.array(fc.nat(2), { maxLength: 9 }),
      tail: fc.constantFrom(0, 0, 1, 3),
      isTailNamed: fc.boolean(),
    }),
    { minLength: 1, maxLength: 60, size: 'max' },
  )
  .map((steps) => {
    const prompts = [[0, 1, 0]];
    for (const { from, kept, more } of steps) prompts.push([...prompts[from % prompts.length].slice(0, kept), ...more]);
    return prompts.map((ids, i) => {
      const { tail = 0, isTailNamed = false } = steps[i - 1] ?? {};
      return { input_length: BLOCK_TOKENS * ids.length + tail, hash_ids: tail && isTailNamed ? [...ids, 1] : ids };
    });
  });

/** Each full block, named by all the ids up to it. */
function blocksOf({ input_length, hash_ids }) {
  return hash_ids.slice(0, Math.floor(input_length / BLOCK_TOKENS)).map((_, i) => hash_ids.slice(0, i + 1).join());
}

const reusable = (row) => blocksOf(row).slice(0, Math.max(0, Math.floor((row.input_length - 1) / BLOCK_TOKENS)));

/** The blocks that hit in a tree that evicts the leaf which was used longest ago. It knows nothing of stacks. */
export function treeHits(rows, size, first = 0) {
  const root = { children: new Map() };
  const nodes = new Set();
  let hits = 0;
  for (const [time, row] of rows.entries()) {
    let node = root;
    for (const [depth, id] of row.hash_ids.slice(0, blocksOf(row).length).entries()) {
      if (!node.children.has(id)) node.children.set(id, { id, parent: node, children: new Map() });
      else if (time >= first && depth < reusable(row).length) hits++;
      node = Object.assign(node.children.get(id), { time });
      nodes.add(node);
    }
    while (nodes.size > size) {
      const [leaf] = [...nodes].filter(({ children }) => children.size === 0).sort((a, b) => a.time - b.time);
      leaf.parent.children.delete(leaf.id);
      nodes.delete(leaf);
    }
  }
  return hits;
}

/** The manual's rules, a block at a time. A Set or a Map keeps its oldest first. */
export function plainReplay(rows, tiers, { nodes, route }, first = 0) {
  const fresh = () => ({ held: new Set(), history: new Map() });
  const shared = tiers.map(fresh);
  const cluster = Array.from({ length: nodes }, () => tiers.map((tier, i) => (tier.shared ? shared[i] : fresh())));
  const [uncounted, tallies] = [0, 1].map(() => tiers.map(() => ({ hits: 0, written: 0 })));
  let turn = 0;
  for (const [time, row] of rows.entries()) {
    const blocks = blocksOf(row);
    const counts = time < first ? uncounted : tallies;
    const runs = cluster.map((own) =>
      [...blocks, 'end'].findIndex((block) => !own.some(({ held }, i) => !tiers[i].shared && held.has(block))),
    );
    const longest = Math.max(...runs);
    const sticks = route === 'affinity' && longest > 0 && longest >= blocks.length / 2;
    const caches = cluster[sticks ? runs.indexOf(longest) : turn++ % nodes];
    const passDown = (level, block) => (tiers[level + 1]?.flow ?? 'fill') !== 'fill' && offer(level + 1, block);
    function offer(level, block) {
      const [{ held, history }, { size, admit }] = [caches[level], tiers[level]];
      if (held.has(block)) return;
      const offers = (history.get(block) ?? 0) + 1;
      history.delete(block);
      if (size > 0 && offers >= admit) {
        held.add(block);
        counts[level].written++;
        return;
      }
      history.set(block, offers);
      if (history.size > size) history.delete(history.keys().next().value);
      passDown(level, block);
    }
    for (const block of reusable(row)) {
      const level = caches.findIndex(({ held }) => held.has(block));
      if (level < 0) break;
      counts[level].hits++;
    }
    for (const block of blocks.toReversed()) {
      for (const [i, { held }] of caches.entries())
        if (held.delete(block) && tiers[i].flow !== 'exclusive') held.add(block);
      for (const [i, { flow }] of tiers.entries()) if (flow === 'fill') offer(i, block);
    }
    for (const [i, { held }] of caches.entries()) {
      for (const block of [...held].slice(0, Math.max(0, held.size - tiers[i].size))) {
        held.delete(block);
        passDown(i, block);
      }
    }
  }
  return tallies;
}

export const jsonLines = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
