import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { hitCurve } from '../../src/analyse/prefix/hit-curve.js';
import { traceStats } from '../../src/index.js';
import { openPrompts } from '../../src/trace/prompts/open.js';
import { tokenBytesOf } from '../../src/trace/prompts/token-bytes.js';
import { hasShared, SHARED, scratch } from '../support/environment.js';
import { jsonLines } from '../support/prompts.js';

const file = scratch();
let files = 0;
const written = (content) => file(`${files++}.jsonl`, Array.isArray(content) ? jsonLines(content) : content);

function folder(members) {
  const name = `folder-${files++}`;
  mkdirSync(file(name));
  for (const [member, content] of Object.entries(members)) file(`${name}/${member}`, content);
  return file(name);
}

async function read(path, options = {}) {
  const notices = [];
  const prompts = await openPrompts(path, { ...options, onNotice: (notice) => notices.push(notice) });
  const { tokens, times, footprint } = prompts;
  return { ...prompts, tokens: [...tokens], times: times && [...times], hits: hitCurve(prompts)(footprint), notices };
}

const range = (count, from = 0) => Array.from({ length: count }, (_, i) => from + i);
const row = (input_length, ids, more = {}) => ({ input_length, hash_ids: range(ids), ...more });

describe('rows', () => {
  test("Mooncake's count ms, and name a last block that is not full", async () => {
    const found = await read(written([row(1100, 3, { timestamp: 0 }), row(1700, 4, { timestamp: 2500 })]));
    expect(found).toMatchObject({ blockTokens: 512, times: [0, 2.5], footprint: 3, hits: 2, blockBytes: 0 });
    expect(found.notices).toEqual([expect.stringMatching(/as ms/)]);
  });

  test("Bailian's count seconds, with or without --prefix, and an id means nothing without its parent", async () => {
    const path = written([
      { chat_id: 1, parent_chat_id: -1, timestamp: 1.5, input_length: 50, hash_ids: [7, 8, 9, 3] },
      { chat_id: 2, parent_chat_id: 1, timestamp: 61.5, input_length: 50, hash_ids: [7, 9, 9, 3] },
    ]);
    expect(await read(path)).toMatchObject({ blockTokens: 16, times: [0, 60], footprint: 5, hits: 1, notices: [] });
    expect((await traceStats(path)).seconds).toBe(60);
  });

  const lookup = (second, model_name, chunk_hashes) => ({
    ...{ timestamp: 1711929600 + second, model_name, chunk_size: 256, seq_len: 256 * chunk_hashes.length + second },
    ...{ dtypes: ['float16'], shapes: [[32, 256, 128]], chunk_hashes },
  });
  const lookups = folder({
    'lookup_hashes_1.jsonl': jsonLines([lookup(1, 'A', ['0xaa']), lookup(4, 'B', ['0xaa'])]),
    'lookup_hashes_2.jsonl.gz': gzipSync(jsonLines([lookup(2, 'A', ['0xaa', '0xbb'])])),
  });

  test("LMCache's files are merged by date, and its models share no block", async () => {
    const found = await read(lookups);
    expect(found).toMatchObject({ blockTokens: 256, tokens: [257, 514, 260], times: [0, 1, 3], footprint: 3, hits: 1 });
    expect(found.notices).toEqual([expect.stringMatching(/2 models/)]);
    expect(await read(lookups, { volume: 'b' })).toMatchObject({ tokens: [260], notices: [] });
    await expect(read(lookups, { volume: 'C' })).rejects.toThrow('no model "C"; it has A, B');
  });

  test('ids that a double cannot tell apart stay apart', async () => {
    const ids = ['9007199254740992', '9007199254740993', '-9007199254740993', '9007199254740993'];
    const path = written(ids.map((id) => `{"input_length": 5, "hash_ids": [${id}]}\n`).join(''));
    expect(await read(path, { blockTokens: 4 })).toMatchObject({ footprint: 3, hits: 1 });
  });

  const two = [row(130, 2), row(200, 3)];
  test.each([
    [
      'a BOM, CRLF, blank lines and no last line feed',
      `\ufeff${two.map((each) => JSON.stringify(each)).join('\r\n\r\n')}`,
    ],
    ['one list on many lines', JSON.stringify(two, null, 1)],
    ['UTF-16', Buffer.from(`\ufeff${jsonLines(two)}`, 'utf16le')],
  ])('%s', async (_, content) => {
    expect(await read(written(content))).toMatchObject({ blockTokens: 64, tokens: [130, 200], hits: 2 });
  });

  test('a line may be longer than other traces allow', async () => {
    expect(await read(written([row(16 * 300_000, 300_000), row(33, 2)]))).toMatchObject({
      footprint: 300_000,
      hits: 2,
    });
  });

  test('--columns names other fields, and rows without lengths end with their blocks', async () => {
    const path = written([0, 1].map(() => ({ n: 130, parts: ['a', 'b'], block_size: 0 })));
    expect(await read(path, { columns: 'key=parts,size=n', blockTokens: 64 })).toMatchObject({
      tokens: [130, 130],
      hits: 2,
    });
    const found = await read(path, { columns: 'key=parts', blockTokens: 10 });
    expect(found).toMatchObject({ tokens: [20, 20], hits: 1, notices: [expect.stringMatching(/no lengths/)] });
  });

  test('times in a field of no known unit get a notice', async () => {
    const { notices } = await read([row(640, 10, { at: 5 })], { columns: 'time=at' });
    expect(notices).toEqual([expect.stringMatching(/as seconds; --time-unit/)]);
  });

  test('a selection counts requests or time, and its footprint is its own', async () => {
    const path = written(range(5).map((t) => ({ t, block_size: 4, in: 9 + (t % 2), hash_ids: [1, 2 + t] })));
    const kept = { tokens: [10, 9], footprint: 3 };
    expect(await read(path, { from: '1req', to: '3req' })).toMatchObject(kept);
    expect(await read(path, { from: '1s', to: '3s' })).toMatchObject(kept);
  });
});

describe('what is refused', () => {
  const good = [row(640, 10), row(650, 11), row(1300, 20)];
  test.each([
    [
      [...good, row(640, 12)],
      {},
      /:4: 640 tokens in blocks of 64 need 10 ids, and the row has 12; check --block-tokens/,
    ],
    [[row(640, 12), ...good], {}, /:1: 640 tokens in blocks of 64 need 10 ids/],
    [good, { blockTokens: 16 }, /:1: 640 tokens in blocks of 16 need 40 ids, and the row has 10; check --block-tokens/],
    [[row(3, 0), row(100, 1)], {}, /:2: the size of a block cannot be told.*--block-tokens/],
    [
      [row(4800, 100), row(9600, 200), row(5, 1)],
      {},
      /:1: the size of a block cannot be told: no power.*--block-tokens/,
    ],
    [[{ hash_ids: [1] }], {}, /:1: the size of a block cannot be told: the row has no length.*--block-tokens/],
    [
      [row(64, 1, { block_size: 64 }), row(64, 4, { block_size: 16 })],
      { skipBadRows: true },
      /:2: .*earlier ones have 64/,
    ],
    [[row(64, 1, { block_size: 64 })], { blockTokens: 48 }, /:1: .*--block-tokens says 48/],
    [[...good, { hash_ids: [] }], {}, /:4: the row has no "input_length"/],
    [[row(640, 10, { t: null }), row(640, 10, { t: 1 })], {}, /:2: the row has "t", and the first row has none/],
    [[...good, row(-1, 0)], {}, /:4: input_length "-1" is not a count/],
    [[...good, { input_length: 64, hash_ids: [null] }], {}, /:4: hash_ids holds "null"/],
    [`{"input_length": 64, "hash\n${jsonLines(good)}`, {}, /:1: .* is not whole JSON/],
    [[{ input_length: 2, token_ids: [5, 9] }], {}, /:1: token_ids are tokens/],
    [[row(0, 0)], { blockTokens: 4 }, /all its prompts are empty/],
    ['1\n2\n', {}, /:1: a prefix cache needs prompts/],
    ['', {}, /it has no prompts/],
    [good, { objects: true }, /--objects has nothing to apply to/],
    [good, { conversations: 2 }, /--conversations is for records/],
  ])('%#', async (content, options, message) => {
    await expect(read(written(content), options)).rejects.toThrow(message);
  });

  test('a row that is skipped leaves nothing behind', async () => {
    const found = await read(written([row(640, 50), ...good]), { skipBadRows: true });
    expect(found).toMatchObject({ tokens: [640, 650, 1300], footprint: 20, hits: 20, skippedRows: 1 });
  });

  test('files whose clocks each start at 0', async () => {
    const rows = jsonLines([row(640, 10, { timestamp: 0 })]);
    await expect(read(folder({ 'a.jsonl': rows, 'b.jsonl': rows }))).rejects.toThrow(/merged by their dates/);
  });
});

describe('conversations', () => {
  const request = (t, tokens) => ({ t, in: tokens, hash_ids: range(tokens >> 2, 1) });
  const conversation = (requests, more = {}) => ({ block_size: 4, hash_id_scope: 'local', requests, ...more });
  const three = [
    conversation([request(0, 5), request(10, 9)]),
    conversation([request(100, 6), request(103, 10)]),
    conversation([request(0, 7), request(1, 11)]),
  ];
  const path = folder({
    ...Object.fromEntries(three.map((each, i) => [`trace_${i}.json`, JSON.stringify(each, null, i)])),
    'manifest.json': '{"version": 1}',
    'README.md': 'words',
  });

  test('each has its own ids, and all begin together unless told', async () => {
    const found = await read(path);
    expect(found).toMatchObject({ tokens: [5, 6, 7, 11, 10, 9], times: [0, 0, 0, 1, 3, 10], footprint: 6, hits: 3 });
    expect(found.notices.join('\n')).toMatch(/README.*\n.*manifest.*\n.*3 conversations all begin together/);
  });

  test('the next begins when one ends, in a folder or on the lines of a file', async () => {
    for (const each of [path, written(three)]) {
      const found = await read(each, { conversations: 2 });
      expect(found).toMatchObject({ tokens: [5, 6, 10, 7, 11, 9], times: [0, 0, 3, 3, 4, 10] });
      expect(found.notices.at(-1)).toMatch(/fewer than 2 conversations run; --to 4s/);
    }
  });

  test("a sub-agent's clock starts with it, and it shares ids only where the record has a scope", async () => {
    const requests = [
      request(0, 5),
      { t: 20, type: 'subagent', requests: [request(0, 6), request(9, 7)] },
      request(25, 9),
    ];
    const timed = { tokens: [5, 6, 9, 7], times: [0, 20, 25, 29] };
    expect(await read([conversation(requests)])).toMatchObject({ ...timed, hits: 3 });
    expect(await read([conversation(requests, { hash_id_scope: undefined })])).toMatchObject({ ...timed, hits: 2 });
  });

  test('an error names the request', async () => {
    const bad = conversation([request(0, 5), { ...request(1, 9), in: 99 }]);
    await expect(read(written([three[0], bad]))).rejects.toThrow(/:2: request 2: 99 tokens/);
  });

  test.runIf(hasShared())('a published one', async () => {
    const found = await read(join(SHARED, 'prefix/agent-conversation.json.zst'));
    expect([found.format, found.blockTokens, found.tokens.length, found.footprint]).toEqual([
      'conversations',
      64,
      24,
      585,
    ]);
  });
});

describe("a token's size", () => {
  const sizeOf = (config, kvDtype) => tokenBytesOf({ kvConfig: written(JSON.stringify(config)), kvDtype });
  const llama = { num_hidden_layers: 80, hidden_size: 8192, num_attention_heads: 64, num_key_value_heads: 8 };
  const falcon = {
    num_hidden_layers: 60,
    hidden_size: 8192,
    num_attention_heads: 128,
    multi_query: true,
    num_kv_heads: 8,
  };
  const latent = { ...llama, num_hidden_layers: 61, kv_lora_rank: 512, qk_rope_head_dim: 64, v_head_dim: 128 };
  const glm = { num_layers: 28, num_attention_heads: 32, kv_channels: 128, multi_query_group_num: 2 };

  test.each([
    ['grouped', llama, 327_680],
    ['latent', latent, 70_272],
    ['a stated head size', { ...llama, head_dim: 64 }, 163_840],
    ['null fields', { ...llama, head_dim: null, num_key_value_heads: null, sliding_window: null }, 2_621_440],
    ['a window that is off', { ...llama, sliding_window: 4096, use_sliding_window: false }, 327_680],
    ['a window as long as the context', { ...llama, sliding_window: 4096, max_position_embeddings: 4096 }, 327_680],
    ['inside a model of pictures', { num_hidden_layers: 2, text_config: llama }, 327_680],
    ['one head', falcon, 15_360],
    ["Falcon's later heads", { ...falcon, new_decoder_architecture: true }, 122_880],
    ["ChatGLM's names", glm, 28_672],
  ])('%s', (_, config, bytes) => {
    expect([sizeOf(config), sizeOf(config, 'fp8')]).toEqual([bytes, bytes / 2]);
  });

  test('an unknown model, or a checkpoint for an 8-bit cache, gets a notice', () => {
    function noticesFor(fields, kvDtype) {
      const notices = [];
      const kvConfig = written(JSON.stringify({ ...llama, model_type: 'llama', ...fields }));
      tokenBytesOf({ kvConfig, kvDtype, onNotice: (notice) => notices.push(notice) });
      return notices.join();
    }
    const quantised = { quantization_config: { kv_cache_scheme: { num_bits: 8 } } };
    expect([noticesFor({}), noticesFor(quantised, 'fp8')]).toEqual(['', '']);
    expect(noticesFor({ model_type: 'novel' })).toMatch(/"novel" is not a known one/);
    expect(noticesFor(quantised)).toMatch(/--kv-dtype fp8/);
  });

  test('a config may hold what only Python writes', () => {
    expect(tokenBytesOf({ kvConfig: written(JSON.stringify(llama).replace('{', '{"limit": [0, Infinity],')) })).toBe(
      327_680,
    );
  });

  test.each([
    { sliding_window: 4096, max_position_embeddings: 32_768 },
    { layer_types: ['full_attention', 'linear_attention'] },
    { attention_chunk_size: 8192 },
    { mamba_d_state: 16 },
    { index_head_dim: 128 },
    { sparse_attention_config: {} },
    { num_key_value_heads_per_layer: [4, 2] },
    { total_ut_steps: 4 },
    { _block_types: ['recurrent', 'attention'] },
    { num_hidden_layers: undefined, num_layers: 28, kv_lora_rank: 512, qk_rope_head_dim: 64 },
    { num_hidden_layers: undefined },
  ])('%j asks for --token-bytes', (fields) => {
    expect(() => sizeOf({ ...llama, ...fields })).toThrow(new RegExp(`${Object.keys(fields)[0]}.*--token-bytes`));
  });
});
