import { type Command, Option } from 'commander';
import { PREFIX_ROUTES } from '../analyse/prefix/replay.js';
import { bytes, group, integer } from './flags.js';

/** For `advise`. */
export const routingFlags = (): Option[] => [
  new Option('--nodes <count>', 'how many nodes have a GPU cache of --capacity (default: 1)').argParser(integer),
  new Option('--route <name>', 'how requests are spread today (default: round-robin)').choices(PREFIX_ROUTES),
];

/** `more` are the command's own flags for prompts. */
export function withPrefixFlags(command: Command, ...more: Option[]): Command {
  return group(command, "An LLM server's prompts, where a size may also be tokens (2Mtok):", [
    new Option('--prefix', "reuse only a prompt's leading blocks, and count tokens; the flags below imply it"),
    new Option('--no-prefix', 'count blocks one by one'),
    new Option('--block-tokens <count>', 'the tokens that an id stands for (default: told from the rows)').argParser(
      integer,
    ),
    new Option('--kv-config <config.json>', "the model's Hugging Face configuration, which gives a token's size"),
    new Option('--kv-dtype <type>', "for that, the type of the cache's numbers, such as fp8 (default: 16 bits)"),
    new Option('--token-bytes <bytes>', 'or else the KV cache that a token takes').argParser(bytes),
    new Option('--conversations <count>', 'run published conversations this many at a time (default: all)').argParser(
      integer,
    ),
    ...more,
  ]);
}
