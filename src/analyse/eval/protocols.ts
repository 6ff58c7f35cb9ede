import { InputError } from '../../base/errors.js';
import { labelSources } from '../../learn/labels/data-set.js';
import type { NamedSource } from '../../learn/labels/plan.js';
import type { Model } from '../../learn/model.js';
import { assemble } from '../../learn/training/assemble.js';
import { pooled } from '../../learn/training/calibrate.js';
import { crossValidate, dealFolds, type Fold } from '../../learn/training/cross-validate.js';
import { fitNetworks } from '../../learn/training/networks.js';
import { fitTask, type TrainOptions } from '../../learn/training/train.js';

export const PROTOCOLS = ['single', 'multiple', 'diverse', 'left-out'] as const;
export type Protocol = (typeof PROTOCOLS)[number];

type Arch = NonNullable<TrainOptions['arch']>;

/** A model to train, and what to test it on. The two never share an access. */
export interface Experiment {
  readonly trainedOn: readonly string[];
  readonly testOn: readonly NamedSource[];
  train(arch: Arch): Promise<Model>;
}

type Settings = Omit<TrainOptions, 'out'>;

/** Table 2 of the paper. A diverse row is two volumes to train on, and one to test. */
const TABLE_2 = {
  single: ['hm_0', 'mds_0', 'rsrch_0', 'src2_0', 'stg_0', 'ts_0', 'wdev_0', 'web_0'],
  multiple: ['hm_0 mds_0', 'mds_0 rsrch_0', 'rsrch_0 src2_0', 'src2_0 stg_0', 'wdev_0 web_0'],
  diverse: [
    'hm_0 wdev_0 stg_0',
    'src2_0 stg_0 web_0',
    'stg_0 wdev_0 mds_0',
    'ts_0 wdev_0 stg_0',
    'wdev_0 web_0 rsrch_0',
  ],
};

/** The paper's own rows if its eight volumes are there; otherwise each trace with its next neighbours. */
export function combinations(protocol: keyof typeof TABLE_2, names: readonly string[]): string[][] {
  if (TABLE_2.single.every((name) => names.includes(name))) return TABLE_2[protocol].map((row) => row.split(' '));
  const width = Math.min(TABLE_2[protocol][0].split(' ').length, names.length);
  if (protocol !== 'single' && width < 2) throw new InputError(`--protocol ${protocol} needs at least two traces`);
  const rows = protocol === 'multiple' && names.length === 2 ? 1 : names.length;
  return names
    .slice(0, rows)
    .map((_, first) => Array.from({ length: width }, (_, i) => names[(first + i) % names.length]));
}

function paperExperiments(
  protocol: keyof typeof TABLE_2,
  sources: readonly NamedSource[],
  settings: Settings,
): Experiment[] {
  return combinations(
    protocol,
    sources.map((source) => source.name),
  ).map((names) => {
    const row = names.map((name) => sources.find((source) => source.name === name) as NamedSource);
    // Training stops by the end of the first 90%, so that the last 10% decides nothing.
    const training =
      protocol === 'diverse' ? row.slice(0, -1) : row.map((source) => ({ ...source, part: ['head'] as const }));
    return {
      trainedOn: training.map((source) => source.name),
      testOn: protocol === 'diverse' ? row.slice(-1) : row.map((source) => ({ ...source, part: ['tail'] as const })),
      async train(arch) {
        const task = fitTask(await labelSources(training, [], { ...settings, arch, folds: undefined }), settings);
        return assemble(task, await fitNetworks(task, settings.onProgress));
      },
    };
  });
}

export const DEFAULT_FOLDS = 5;

function leftOutExperiments(sources: readonly NamedSource[], settings: Settings): Experiment[] {
  const names = sources.map((source) => source.name);
  const folds = settings.folds ?? Math.max(2, Math.min(DEFAULT_FOLDS, sources.length));
  const trained = new Map<Arch, Fold[]>();
  return dealFolds(names, folds).map((leftOut, fold) => ({
    trainedOn: names.filter((name) => !leftOut.includes(name)),
    testOn: sources.filter((source) => leftOut.includes(source.name)),
    async train(arch) {
      let all = trained.get(arch);
      if (!all) {
        // The paper's network learns from the traces alone, and only for the policies that it is shipped with.
        const isBaseline = arch !== (settings.arch ?? 'residual');
        const own = isBaseline ? { synthetic: undefined, policies: undefined, epochs: undefined } : {};
        const options = { ...settings, ...own, arch, folds };
        all = await crossValidate(fitTask(await labelSources(sources, [], options), options), folds, options);
        trained.set(arch, all);
      }
      // A fold's bands come from the other folds, so that their coverage too is measured on what they never saw.
      return assemble(
        all[fold].task,
        all[fold].files,
        pooled(all.filter((_, i) => i !== fold).map((other) => other.scores)),
      );
    },
  }));
}

export function experimentsOf(protocol: Protocol, sources: readonly NamedSource[], settings: Settings): Experiment[] {
  return protocol === 'left-out'
    ? leftOutExperiments(sources, settings)
    : paperExperiments(protocol, sources, settings);
}
