import { poolWorker } from '../../base/pool.js';
import { fitNetworksOnce } from './networks.js';

export default poolWorker(fitNetworksOnce);
