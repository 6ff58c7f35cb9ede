import type { Method } from '../estimator.js';
import { aet } from './aet.js';
import { anchored } from './anchored.js';
import { exact } from './exact.js';
import { minisim } from './minisim.js';
import { rarcm } from './rarcm.js';
import { shards } from './shards.js';

/** The methods that need no model. */
export const CLASSIC_METHODS: readonly Method[] = [exact, shards, minisim, aet, rarcm, anchored];
