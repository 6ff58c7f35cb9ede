import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { writeAtomically } from '../base/atomic-write.js';
import { checkInteger, findNamed, InputError } from '../base/errors.js';
import { count, textTable } from '../report/table.js';
import { asKeys, asMsr, asObjectCsv } from '../trace/convert.js';
import { CHATS, chatRows } from '../trace/prompts/chats.js';
import type { Recipe } from '../trace/synthetic/recipes.js';
import { builtInRecipes, readRecipes, recipeTrace } from '../trace/synthetic/recipes.js';
import { integer, jsonFlag, seedFlag } from './flags.js';
import { checkNotInput } from './inputs.js';
import { exitOnSignal, notice, print, printJson } from './output.js';

interface Flags {
  out?: string;
  recipes?: string;
  format: 'msr' | 'keys';
  accesses?: number;
  seed?: number;
  json?: boolean;
}

/** Prompts are no recipe, and have a format of their own. */
async function writeChats(names: readonly string[], flags: Flags): Promise<void> {
  const { out } = flags;
  if (!out || names.length > 1 || flags.accesses !== undefined || flags.format === 'keys')
    throw new InputError(
      `${CHATS.name} is written by itself, as JSON Lines; give it --out, and no other flag but --seed`,
    );
  const rows = chatRows(undefined, flags.seed);
  if (out === '-') {
    for await (const text of rows) await print(text);
    return;
  }
  exitOnSignal();
  const file = join(out, `${CHATS.name}.jsonl`);
  await writeAtomically(file, rows);
  await (flags.json ? printJson({ ...CHATS, file }) : print(`${file}: ${CHATS.description} (synthetic)\n`));
}

export function define(command: Command): void {
  command
    .argument('[workload...]', `which to write (default: all but ${CHATS.name}, the prompts for --prefix)`)
    .option('--out <folder>', 'where to write them; - sends one to standard output. Without it, they are only listed')
    .option('--recipes <file>', 'recipes of your own, in place of the built-in ones')
    .addOption(
      new Option('--format <name>', 'msr keeps reads, writes and times, and writes objects as csv')
        .choices(['msr', 'keys'])
        .default('msr'),
    )
    .option('--accesses <count>', 'the length of each, in place of the recipe’s', integer)
    .addOption(seedFlag())
    .addOption(jsonFlag());
  command.action(async (names: string[], flags: Flags) => {
    if (!flags.recipes && names.includes(CHATS.name)) return writeChats(names, flags);
    const all = flags.recipes ? readRecipes(flags.recipes) : builtInRecipes();
    const recipes = (names.length > 0 ? names.map((name) => findNamed('workload', all, name)) : all).map((recipe) => ({
      ...recipe,
      seed: recipe.seed + 1000 * (flags.seed ?? 0),
      accesses: checkInteger('--accesses', flags.accesses ?? recipe.accesses, 1),
    }));
    const write = (recipe: Recipe): AsyncGenerator<string> =>
      (flags.format === 'keys' ? asKeys : recipe.objects ? asObjectCsv : asMsr)(
        recipeTrace(recipe, recipe.name, { onNotice: notice }),
      );
    if (flags.out === '-') {
      if (recipes.length > 1) throw new InputError('name one workload to send to standard output');
      for await (const text of write(recipes[0])) await print(text);
      return;
    }
    exitOnSignal();
    const rows: string[][] = [];
    for (const recipe of recipes) {
      const { name, accesses, description = '' } = recipe;
      const file = flags.out && join(flags.out, `${name}.${flags.format === 'msr' ? 'csv' : 'txt'}`);
      checkNotInput([file], [flags.recipes]);
      if (file) await writeAtomically(file, write(recipe));
      if (flags.json) await printJson({ name, accesses, description, file });
      rows.push([file ?? name, description, count(accesses)]);
    }
    if (!flags.json) await print(textTable({ header: ['synthetic workload', '', 'accesses'], rows, nameColumns: 2 }));
  });
}
