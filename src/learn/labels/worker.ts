import { poolWorker } from '../../base/pool.js';
import { runLabelJob } from './job.js';

export default poolWorker(runLabelJob);
