import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect } from 'vitest';
import { ROOT, scratch } from './environment.js';

const cache = scratch();
const children = new Set();
afterAll(() => {
  for (const child of children) child.kill('SIGKILL');
});

/** Starts a program, and collects what it prints. */
export function launch(program, args, { env = {}, cwd = ROOT } = {}) {
  const child = spawn(program, args.map(String), { cwd, env: { ...process.env, XDG_CACHE_HOME: cache(), ...env } });
  const run = { child, stdout: '', stderr: '', code: undefined };
  children.add(child);
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      run[stream] += text;
    });
  }
  child.stdin.on('error', () => undefined);
  return Object.assign(run, {
    lines: () =>
      run.stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
    ended: once(child, 'close').then(([code]) => Object.assign(run, { code })),
  });
}

/** Starts the built command line. */
export function start(args, options = {}) {
  return launch(process.execPath, [join(ROOT, 'dist/cli/main.js'), ...args], options);
}

export function lpca(args, options = {}) {
  const run = start(args, options);
  run.child.stdin.end(options.input);
  return run.ended;
}

/** The JSON lines of a command that must succeed. */
export async function json(args, options = {}) {
  const run = await lpca([...args, '--json'], options);
  expect(run.code, run.stderr).toBe(0);
  return run.lines();
}

/** Expects exit code 2 and one line that matches. */
export async function refuses(args, message, options = {}) {
  const { code, stderr, stdout } = await lpca(args, options);
  const lines = stderr
    .trimEnd()
    .split('\n')
    .filter((line) => !line.endsWith('…'));
  expect({ code, stdout, lines }).toEqual({ code: 2, stdout: '', lines: [expect.stringMatching(message)] });
}

export async function eventually(condition, what) {
  for (let tries = 0; tries < 6000; tries++) {
    if (await condition()) return;
    await sleep(10);
  }
  throw new Error(`gave up waiting for ${what}`);
}
