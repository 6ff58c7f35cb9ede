import { alibaba } from './alibaba.js';
import { arc } from './arc.js';
import { BINARY_KEYS } from './binary-keys.js';
import { blkparse } from './blkparse.js';
import { blktrace } from './blktrace.js';
import { blockEvents } from './block-events.js';
import { cloudphysics } from './cloudphysics.js';
import { csv } from './csv.js';
import { disksim } from './disksim.js';
import { files } from './files.js';
import { fio } from './fio.js';
import { fiu } from './fiu.js';
import type { Format } from './format.js';
import { jsonl } from './jsonl.js';
import { keys } from './keys.js';
import { lcs } from './lcs.js';
import { memcachedWatch } from './memcached-watch.js';
import { msr } from './msr.js';
import { objects } from './objects.js';
import { oracleGeneral } from './oracle-general.js';
import { procmon } from './procmon.js';
import { redisMonitor } from './redis-monitor.js';
import { spc } from './spc.js';
import { strace } from './strace/index.js';
import { systor } from './systor.js';
import { tencent } from './tencent.js';
import { twitter } from './twitter.js';
import { vscsi } from './vscsi.js';
import { webLog } from './web-log.js';

export const FORMATS: readonly Format[] = [
  msr,
  arc,
  keys,
  cloudphysics,
  vscsi,
  oracleGeneral,
  lcs,
  tencent,
  alibaba,
  spc,
  systor,
  fiu,
  disksim,
  blkparse,
  fio,
  twitter,
  csv,
  files,
  strace,
  webLog,
  jsonl,
  objects,
  redisMonitor,
  memcachedWatch,
  blockEvents,
  procmon,
  blktrace,
  ...BINARY_KEYS,
];
