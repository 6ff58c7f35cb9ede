// The bytes of KV cache that a token takes, from the flags or from a model's config.json.

import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { checkInteger, fileError, InputError, quote } from '../../base/errors.js';
import { isObject, type JsonObject } from './fields.js';
import type { PromptReading } from './prompts.js';
import { parsed } from './records.js';

/** As vLLM's --kv-cache-dtype and PyTorch spell them. */
const NUMBER_BYTES = new Map(
  Object.entries({
    4: 'float32 fp32',
    2: 'auto bfloat16 bf16 float16 fp16 half',
    1: 'fp8 fp8_e4m3 fp8_e5m2 int8',
  }).flatMap(([bytes, names]) => names.split(' ').map((name) => [name, Number(bytes)])),
);
const CONFIG_BYTES = 2 ** 24;
/** Where a model that also takes pictures or sound keeps its language model. */
const INNER = ['text_config', 'llm_config', 'language_config', 'thinker_config'];
/** Fields that only a model has whose layers do not all keep the same for every token. */
const UNEVEN =
  /^(mamba_|ssm_|linear_(attn|conv|key|num|value)|hybrid_|sparse_attention|index_(head_dim|topk)$|(attention_chunk_size|full_attention_interval|full_attn_idxs|attn_layer_(period|indices)|compress_ratios|cross_attention_layers|num_kv_shared_layers|block_configs|cla_share_factor|state_size|is_encoder_decoder|num_key_value_heads_per_layer|total_ut_steps)$)/;
const LAYER_LISTS = [
  'layer_types',
  'layers_block_type',
  'attn_type_list',
  'attention_layers',
  'block_types',
  '_block_types',
];
/** Families that keep one key and one value, or one latent vector, in each layer. Their later versions have suffixes. */
const KNOWN_TYPE =
  /^(llama|mistral|mixtral|qwen|deepseek_v[23]|kimi_k2|phi|gemma|gpt2|gpt_neox|gptj|gpt_bigcode|starcoder2|falcon|chatglm|glm4|internlm|olmo|granite|cohere|dbrx|stablelm|opt|bloom)/;
const FULL_LAYERS: readonly unknown[] = ['full_attention', 'attention', 'global', 1];

function languageModel(config: JsonObject): JsonObject {
  const inner = INNER.map((name) => config[name]).find(isObject);
  return inner ? languageModel(inner) : config;
}

/** The field which shows that engines differ on what this model keeps. */
function unevenField(config: JsonObject): string | undefined {
  const layers = (name: string): unknown[] => [config[name] ?? []].flat();
  const window = config.sliding_window ?? config.sliding_window_size;
  const isAllFull = layers('layer_types').length > 0 || config.use_sliding_window === false;
  // A window as long as the context never slides.
  const slides = Boolean(window) && !isAllFull && !(Number(window) >= Number(config.max_position_embeddings));
  return (
    LAYER_LISTS.find((name) => layers(name).some((kind) => !FULL_LAYERS.includes(kind))) ??
    Object.keys(config).find((name) => config[name] && UNEVEN.test(name)) ??
    (slides ? 'sliding_window' : undefined)
  );
}

function numbersForToken(config: JsonObject): number {
  const uneven = unevenField(config);
  if (uneven)
    throw new InputError(
      `its ${uneven} shows sliding, linear, sparse, repeated or mixed attention, of which engines keep different amounts`,
    );
  function field(...names: string[]): number {
    const name = names.find((each) => (config[each] ?? undefined) !== undefined);
    if (name === undefined) throw new InputError(`it has no ${names[0]}`);
    return checkInteger(name, config[name] as number, 1);
  }
  // LongCat counts its layers so, and has two attention blocks in each.
  if (config.kv_lora_rank && config.num_layers && !config.num_hidden_layers)
    throw new InputError('it has no num_hidden_layers but num_layers, and such a layer may hold several latent caches');
  const layers = field('num_hidden_layers', 'num_layers', 'n_layer', 'n_layers');
  if (config.kv_lora_rank) return layers * (field('kv_lora_rank') + field('qk_rope_head_dim'));
  const heads = ['num_attention_heads', 'n_head', 'n_heads'];
  // Falcon-40B says multi_query too, and means its num_kv_heads.
  const hasOneHead = config.multi_query && !config.new_decoder_architecture && !config.n_head_kv;
  const grouped = ['num_key_value_heads', 'num_kv_heads', 'n_head_kv', 'n_kv_heads', 'num_attention_groups'];
  if (config.multi_query_attention !== false) grouped.push('multi_query_group_num');
  const nestedHeads = Object(config.attn_config).kv_n_heads;
  const kvHeads = hasOneHead
    ? 1
    : nestedHeads
      ? checkInteger('kv_n_heads', nestedHeads, 1)
      : field(...grouped, ...heads);
  const keySize =
    (config.head_dim ?? config.kv_channels)
      ? field('head_dim', 'kv_channels')
      : checkInteger('the size of a head', field('hidden_size', 'n_embd', 'd_model') / field(...heads), 1);
  return layers * kvHeads * (keySize + (config.v_head_dim ? field('v_head_dim') : keySize));
}

function configAt(given: string): JsonObject {
  let path = given;
  try {
    if (statSync(path).isDirectory()) path = join(path, 'config.json');
    const text = statSync(path).size > CONFIG_BYTES ? '' : readFileSync(path, 'utf8');
    // Python writes these, though JSON has no such numbers.
    const config = parsed(text.replace(/-?\b(Infinity|NaN)\b/g, 'null'));
    if (isObject(config)) return config;
  } catch (error) {
    throw fileError(path, error);
  }
  throw new InputError(`${path}: it is not a JSON object, as a model's config.json is`);
}

/** What may make the size wrong, though the config gives one. */
function doubtsOn(outer: JsonObject, config: JsonObject, kvDtype: string | undefined): string[] {
  const type = config.model_type ?? outer.model_type;
  const isQuantised = [outer, config].some((each) => Object(each.quantization_config).kv_cache_scheme?.num_bits === 8);
  const doubts = [
    !KNOWN_TYPE.test(String(type)) &&
      `its model_type ${quote(String(type ?? ''))} is not a known one, and is sized as if every layer had plain attention; check that against the engine's log, or give --token-bytes`,
    isQuantised &&
      kvDtype === undefined &&
      'it is made for a KV cache of 8-bit numbers, and is sized for 16; pass --kv-dtype fp8 if the engine runs it so',
  ];
  return doubts.filter((doubt) => doubt !== false);
}

/** Undefined if the options do not say. */
export function tokenBytesOf({
  tokenBytes,
  kvConfig,
  kvDtype,
  blockSize,
  onNotice,
}: PromptReading): number | undefined {
  if ([tokenBytes, kvConfig, blockSize].filter((each) => each !== undefined).length > 1)
    throw new InputError('give only one of --token-bytes, --kv-config and --block-size');
  if (kvConfig === undefined) {
    if (kvDtype !== undefined) throw new InputError('--kv-dtype needs --kv-config');
    return tokenBytes === undefined ? undefined : checkInteger('--token-bytes', tokenBytes, 1, 2 ** 32);
  }
  const numberBytes = NUMBER_BYTES.get(String(kvDtype ?? 'auto').toLowerCase());
  if (!numberBytes)
    throw new InputError(
      `unknown --kv-dtype ${quote(String(kvDtype))}; choose from ${[...NUMBER_BYTES.keys()].join(', ')}`,
    );
  const outer = configAt(kvConfig);
  const config = languageModel(outer);
  try {
    const bytes = numberBytes * numbersForToken(config);
    for (const doubt of doubtsOn(outer, config, kvDtype)) onNotice?.(`${kvConfig}: ${doubt}`);
    return bytes;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(
      `${kvConfig}: ${error.message}; give --token-bytes instead: the bytes of the engine's KV cache over its tokens`,
    );
  }
}
