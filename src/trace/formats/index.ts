import { alibaba } from './alibaba.js';
import { arc } from './arc.js';
import { blkparse } from './blkparse.js';
import { cloudphysics } from './cloudphysics.js';
import { csv } from './csv.js';
import { disksim } from './disksim.js';
import { files } from './files.js';
import { fio } from './fio.js';
import { fiu } from './fiu.js';
import type { Format } from './format.js';
import { keys } from './keys.js';
import { msr } from './msr.js';
import { oracleGeneral } from './oracle-general.js';
import { spc } from './spc.js';
import { strace } from './strace.js';
import { systor } from './systor.js';
import { tencent } from './tencent.js';
import { twitter } from './twitter.js';
import { vscsi } from './vscsi.js';

export const FORMATS: readonly Format[] = [
  msr,
  arc,
  keys,
  cloudphysics,
  vscsi,
  oracleGeneral,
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
];
