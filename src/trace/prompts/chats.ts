// A synthetic workload of chats. Each opens with one of a few system prompts, and every turn repeats those before it.

import { Random } from '../../base/random.js';
import type { Chunks } from '../bytes/chunks.js';

export const CHATS = { name: 'chats', description: "an LLM server's prompts: chats that share system prompts" };

const BLOCK_TOKENS = 64;
/** Their lengths in tokens, the most used first. */
const SYSTEM_PROMPTS = [1200, 400, 2600, 800, 5000, 1600];
const CHATS_PER_SECOND = 0.5;
const MEAN_TURNS = 6;
const CONTEXT_TOKENS = 32_768;
const ROWS_PER_CHUNK = 256;

interface Turn {
  readonly seconds: number;
  readonly tokens: number;
  readonly system: number;
  /** The id of the chat's first block, if it were its own. */
  readonly firstId: number;
}

function turnsOf(chats: number, random: Random): Turn[] {
  const around = (median: number, spread: number): number => Math.ceil(median * Math.exp(spread * random.normal()));
  const turns: Turn[] = [];
  let start = 0;
  for (let chat = 0; chat < chats; chat++) {
    const system = Math.floor(SYSTEM_PROMPTS.length * random.next() ** 2);
    const firstId = ((SYSTEM_PROMPTS.length + chat) * CONTEXT_TOKENS) / BLOCK_TOKENS;
    // The first message may bring a document, and each later turn adds an answer and a question.
    let [seconds, tokens] = [start, SYSTEM_PROMPTS[system] + around(1500, 1)];
    while (tokens <= CONTEXT_TOKENS) {
      turns.push({ seconds, tokens, system, firstId });
      if (random.next() < 1 / MEAN_TURNS) break;
      [seconds, tokens] = [seconds + around(40, 1), tokens + around(400, 0.6) + around(100, 1)];
    }
    start -= Math.log(1 - random.next()) / CHATS_PER_SECOND;
  }
  // Like a recording, it ends while chats are going on.
  return turns.filter(({ seconds }) => seconds <= start).sort((a, b) => a.seconds - b.seconds);
}

function rowOf({ seconds, tokens, system, firstId }: Turn): string {
  const [shared, systemId] = [SYSTEM_PROMPTS[system], system * CONTEXT_TOKENS].map((each) =>
    Math.floor(each / BLOCK_TOKENS),
  );
  const ids = Array.from(
    { length: Math.floor(tokens / BLOCK_TOKENS) },
    (_, i) => (i < shared ? systemId : firstId) + i,
  );
  const row = { t: Number(seconds.toFixed(3)), input_length: tokens, block_size: BLOCK_TOKENS, hash_ids: ids };
  return `${JSON.stringify(row)}\n`;
}

/** As JSON Lines. The usual number of chats take about an hour. */
export async function* chatRows(chats = 1800, seed = 0): Chunks {
  const turns = turnsOf(chats, new Random(seed));
  for (let i = 0; i < turns.length; i += ROWS_PER_CHUNK)
    yield Buffer.from(
      turns
        .slice(i, i + ROWS_PER_CHUNK)
        .map(rowOf)
        .join(''),
    );
}
