import { poolWorker } from '../../base/pool.js';
import { parsePolicy } from '../../cache/registry.js';
import { type ReplayTask, replayMisses } from './replay.js';

export default poolWorker((task: ReplayTask) => replayMisses(task.recording, parsePolicy(task.policy), task.sizes));
