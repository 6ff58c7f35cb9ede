import { poolWorker } from '../../base/pool.js';
import { parsePolicy } from '../../cache/registry.js';
import { type ReplayTask, replayEach } from './replay.js';

export default poolWorker((task: ReplayTask) => replayEach(task.recording, parsePolicy(task.policy), task.sizes));
