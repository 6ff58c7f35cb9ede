import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { packagePath } from '../dist/base/package-path.js';
import { quantile } from '../dist/base/statistics.js';

export const LPCA = [process.execPath, packagePath('dist/cli/main.js')];

const folder = mkdtempSync(join(tmpdir(), 'lpca-bench-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
process.once('SIGINT', () => process.exit(130));

export const scratch = (name) => join(folder, name);

/** Thrown by a section that lacks a trace or a program. */
export class Unavailable extends Error {}

export function traceFinder(traces) {
  return (name) => {
    if (existsSync(join(traces, name))) return resolve(traces, name);
    throw new Unavailable(`${join(traces, name)} is not there; see datasets/README.md, and --traces`);
  };
}

/** Runs a whole process under GNU time. Times are in seconds, and cover all its threads. */
export function run([program, ...args]) {
  const report = scratch('time.txt');
  const options = { cwd: folder, encoding: 'utf8', maxBuffer: 2 ** 30 };
  const { error, status, stdout, stderr } = spawnSync(
    'time',
    ['-o', report, '-f', '%e %U %S %M', program, ...args.map(String)],
    options,
  );
  if (error) throw new Unavailable('GNU time is not installed');
  if (status === 127) throw new Unavailable(`${program} is not installed`);
  if (status !== 0) throw new Error(`${program} failed: ${stderr}`);
  const [wall, user, system, kibibytes] = readFileSync(report, 'utf8').split(' ').map(Number);
  return { wall, user, cpu: user + system, mebibytes: kibibytes / 1024, stdout };
}

export const json = (...args) =>
  run([...LPCA, ...args, '--json'])
    .stdout.trim()
    .split('\n')
    .map((line) => JSON.parse(line));

/** The seconds that `work` takes in this process. */
export async function seconds(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** The median of each measurement. They take turns, so that a busy spell of the machine hits them all. */
export async function medians(rounds, ...measurements) {
  const results = measurements.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [i, measure] of measurements.entries()) results[i].push(await measure());
  }
  return results.map((values) => quantile(values, 0.5));
}

const short = (value) => Number(value.toPrecision(3));

/** Prints a figure, and whether it meets its target: `{ least }`, `{ most }` or none. */
export function report(what, value, { least, most } = {}, detail = []) {
  const target = least !== undefined ? `at least ${least}` : most !== undefined ? `at most ${most}` : '';
  const isMissed = value < least || value > most;
  const numbers = detail.map((part) => (typeof part === 'number' ? short(part) : part)).join(' ');
  console.log(
    `${what.padEnd(58)}${String(short(value)).padStart(8)}  ${`${target}${isMissed ? ' MISSED' : ''}`.padEnd(20)}${numbers}`,
  );
  if (isMissed) process.exitCode = 1;
}
