// Reading speed for web logs, as whole processes.
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { run, scratch } from '../measure.mjs';
import { writeLog } from '../web-logs.mjs';
import { compareCores, compareCpu } from './reading.mjs';

const LOG_ROWS = 1e6;
const MERGED_ROWS = 3e6;

async function webLogs() {
  const path = scratch('web.log');
  // Each mawk sums the sizes.
  for (const [what, layout, rival, target] of [
    ['a Combined log', 'combined', ['{s+=$10}'], { most: 4 }],
    ['that with sites and outcomes', 'outcomes', ['{s+=$11}'], { most: 4 }],
    ['a Common log', 'common', ['{s+=$10}']],
    ['JSON Lines', 'json', ['-F,', '{s+=substr($7,19)}'], { most: 6 }],
    ['nested JSON with escapes', 'escaped', ['-F,', '{s+=substr($(NF-1),8)}']],
    ["Squid's log", 'squid', ['{s+=$5}']],
    ['Combined behind syslog', 'syslog', ['{s+=$15}']],
  ]) {
    writeLog(layout, LOG_ROWS, () => path);
    await compareCpu(`${what} ÷ mawk`, path, ['mawk', ...rival], target, 3);
    rmSync(path);
  }
}

async function mergedLogs() {
  const part = (row, parts) => parts - Math.floor((parts * row) / MERGED_ROWS);
  for (const [what, nameOf] of [
    ['8 rotated logs', (row) => `access.log.${part(row, 8)}`],
    ['the logs of 4 nodes', (row) => `node-${row % 4}.log.${part(row, 2)}`],
  ]) {
    const folder = scratch('logs');
    mkdirSync(folder);
    writeLog('outcomes', MERGED_ROWS, (row) => `${folder}/${nameOf(row)}`);
    run(['gzip', '-1', ...readdirSync(folder).map((name) => `${folder}/${name}`)]);
    await compareCores(`shards on ${what}, merged`, [folder, '--merge', '--method', 'shards']);
    rmSync(folder, { recursive: true });
  }
}

export default async function () {
  await webLogs();
  await mergedLogs();
}
