import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { createController, InputError } from '../../src/index.js';
import { launch } from '../support/cli.js';
import { ROOT, scratch } from '../support/environment.js';

const file = scratch();
const sizesOf = (plan) => Object.fromEntries(plan.allocations.map(({ name, size }) => [name, size]));

test.each([
  ['whole numbers', (key) => key - 2 ** 40],
  ['fractions', (key) => key / 7],
  ['strings', (key) => `user:${key}`],
  ['big integers', (key) => 2n ** 70n + BigInt(key)],
])('it moves cache to the tenant that gains, with keys that are %s', async (_, keyOf) => {
  const plans = [];
  const controller = await createController({
    capacity: 1000,
    window: 5000,
    tenants: ['laps', { name: 'scan', min: 50 }],
    onPlan: (plan) => plans.push(plan),
  });
  expect(controller.sizeOf('laps')).toBe(500);
  for (let i = 0; i < 10_000; i++) {
    controller.observe('laps', keyOf(i % 900));
    controller.observe('scan', keyOf(i));
  }
  expect(plans.map((plan) => plan.window)).toEqual([1, 2, 3, 4]);
  expect(controller.sizeOf('laps')).toBeGreaterThanOrEqual(900);
  expect(controller.sizeOf('laps') + controller.sizeOf('scan')).toBe(1000);
  expect(plans[3].predictedMisses / 2700).toBeCloseTo(1, 1);
});

test('tenants come and go, and an idle window moves nothing', async () => {
  const controller = await createController({ capacity: 900, window: Number.POSITIVE_INFINITY });
  expect(sizesOf(controller.addTenant('a'))).toEqual({ a: 900 });
  controller.addTenant('b');
  expect(sizesOf(controller.addTenant({ name: 'c', max: 100 }))).toEqual({ a: 400, b: 400, c: 100 });
  expect(sizesOf(controller.closeWindow())).toEqual({ a: 400, b: 400, c: 100 });
  controller.observe('a', 1);
  expect(sizesOf(controller.removeTenant('a'))).toEqual({ b: 800, c: 100 });
  expect(() => controller.observe('a', 1)).toThrow(/no tenant "a"/);
  expect(() => controller.addTenant({ name: 'd', min: 901 })).toThrow(/d 901/);
  expect(() => controller.addTenant('b')).toThrow(/two tenants named "b"/);
  expect(sizesOf(controller.closeWindow())).toEqual({ b: 800, c: 100 });
});

test.each([{ capacity: 0 }, { window: 0.5 }, { decay: 2 }, { solver: 'x' }, { method: 'x' }, { policy: 'belady' }])(
  '%o is refused',
  async (bad) => {
    await expect(createController({ capacity: 10, tenants: ['a'], ...bad })).rejects.toThrow(InputError);
  },
);

test('a program that imports the library and controls a cache loads no training code', async () => {
  const hooks = file(
    'hooks.mjs',
    'import { writeSync } from "node:fs"; export const load = (url, context, next) => (writeSync(1, url + "\\n"), next(url, context));',
  );
  const program = `
    (await import('node:module')).register(${JSON.stringify(`file://${hooks}`)});
    const controller = await (await import('lpca')).createController({ capacity: 9, tenants: ['a'], window: 2, policy: 'arc' });
    for (const key of [1, 2]) controller.observe('a', key);`;
  const { stdout, code } = await launch(process.execPath, ['--input-type=module', '-e', program]).ended;
  expect([code, stdout]).toEqual([0, expect.stringContaining('learned-estimator.js')]);
  expect(stdout).not.toMatch(/tensorflow|\/training\/|\/labels\/|bullmq|ioredis|onnxruntime|highs/);
});

test.each(['esm', 'cjs'])('bundled as %s, it works under LRU, and otherwise says what it lacks', async (format) => {
  const contents = `
    import { createController } from 'lpca';
    async function sizeBy(options) {
      const controller = await createController({ capacity: 1000, tenants: ['a', 'b'], window: 5000, ...options });
      for (let i = 0; i < 5000; i++) controller.observe('a', i % 900);
      return controller.sizeOf('a');
    }
    const all = [{}, { objects: true }, { policy: 'arc' }, { method: 'exact' }];
    Promise.all(all.map((options) => sizeBy(options).catch(String))).then((said) => console.log(JSON.stringify(said)));`;
  const outfile = file(format === 'esm' ? 'bundle.mjs' : 'bundle.cjs');
  await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    platform: 'node',
    format,
    outfile,
    logLevel: 'error',
  });
  const lacking = expect.stringMatching(/^InputError.*models and kernels.*external/);
  expect(JSON.parse((await launch(process.execPath, [outfile]).ended).stdout)).toEqual([900, 900, lacking, lacking]);
});

test('bounds take units where sizes are bytes', async () => {
  const controller = await createController({ capacity: '4KiB', tenants: [{ name: 'a', max: '1KiB' }, 'b'] });
  expect([controller.sizeOf('a'), controller.sizeOf('b')]).toEqual([1024, 3072]);
});

test('the examples run', async () => {
  const [resizing, custom] = await Promise.all(
    ['resize-caches', 'custom-policy'].map((name) => launch(process.execPath, [`examples/${name}.mjs`]).ended),
  );
  const [, managed, fixed] = /products: \d+ entries, (\d+) misses; with an equal split, (\d+)/.exec(resizing.stdout);
  expect(managed / fixed).toBeLessThan(0.25);
  expect(custom.stdout).toMatch(/^lru 0.8.*\nlifo 0.6/);
});
