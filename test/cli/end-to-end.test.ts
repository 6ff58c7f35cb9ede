// What the README, the notebooks and the package promise to someone who has only them.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { launch } from '../support/cli.js';
import { ROOT, runsSlowTests, scratch } from '../support/environment.js';

const file = scratch();

async function succeed(cwd, program, ...args) {
  const run = launch(program, args, { cwd });
  run.child.stdin.end();
  const { code, stdout, stderr } = await run.ended;
  expect(code, `${program} ${args.join(' ')}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

test.runIf(runsSlowTests()).each([
  ['trace-to-curve', /lirs reaches 0.3 at \d+ blocks.*saves \d+% of LRU's misses/s],
  ['methods-compared', /'anchored' +│ 0\.00\d+.*\d+ of 100 exact points/s],
])('the notebook %s runs', async (name, output) => {
  expect(await succeed(ROOT, process.execPath, 'scripts/run-notebook.mjs', `notebooks/${name}.ipynb`)).toMatch(output);
});

const README = readFileSync(join(ROOT, 'README.md'), 'utf8');
const blocks = (language) =>
  [...README.matchAll(new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, 'gs'))].map((match) => match[1]);

/** A folder that looks like a clone to the examples, and a function that runs a shell's line in it. */
function shellIn(name) {
  mkdirSync(file(`${name}/node_modules`), { recursive: true });
  symlinkSync(ROOT, file(`${name}/node_modules/lpca`));
  symlinkSync(join(ROOT, 'examples'), file(`${name}/examples`));
  const prelude = `lpca() { "${process.execPath}" node_modules/lpca/dist/cli/main.js "$@"; }`;
  return (line) => succeed(file(name), 'bash', '-eo', 'pipefail', '-c', `${prelude}; ${line}`);
}

test("the README's first screen shows real output, and its program runs", async () => {
  const [, shown, output] = /^\$ (.*?)\n(.*)…\n$/s.exec(blocks('console')[0]);
  expect(await shellIn('first')(shown)).toContain(output);
  expect(await succeed(file('first'), process.execPath, file('first/example.mjs', blocks('js')[0]))).toMatch(
    /share: \d+/,
  );
});

describe.runIf(runsSlowTests())('the examples that need no server run', () => {
  async function runAll(shell, lines) {
    const commands = lines.filter((line) => line.startsWith('lpca ') && !line.includes('redis://'));
    expect(commands.length).toBeGreaterThan(7);
    for (const command of commands) await shell(command);
  }

  test('in the README', () =>
    runAll(
      shellIn('readme'),
      blocks('sh').flatMap((block) => block.replaceAll('\\\n', '').split('\n')),
    ));

  test('in --help', async () => {
    const shell = shellIn('help');
    await shell('zstd -dc examples/varnish.log.zst | gzip > access.log.gz');
    // Training is cut short, as the README's test does it at length.
    const lines = (await shell('lpca --help')).match(/(?<=^ {4,})lpca .*/gm);
    await runAll(
      shell,
      lines.map((line) => (/^lpca (train|label)/.test(line) ? `${line} --samples 5 --synthetic 5` : line)),
    );
  });
});

test('every link between the docs leads somewhere', () => {
  const pages = [
    'README.md',
    'datasets/README.md',
    'models/README.md',
    ...readdirSync(join(ROOT, 'docs'))
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ];
  const links = pages.flatMap((page) =>
    [...readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\((?!https?:)([^)#]+)/g)].map((match) =>
      join(dirname(page), match[1]),
    ),
  );
  expect(links.length).toBeGreaterThan(10);
  expect(links.filter((link) => !existsSync(join(ROOT, link)))).toEqual([]);
});

describe.runIf(runsSlowTests())('outside the checkout', () => {
  /** A repository of the working tree, with nothing built or installed. */
  async function freshClone(name) {
    const tracked = (await succeed(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')).split(
      '\0',
    );
    for (const path of tracked.filter((each) => each && existsSync(join(ROOT, each))))
      cpSync(join(ROOT, path), file(`${name}/${path}`));
    const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid'];
    for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'test']])
      await succeed(file(name), 'git', ...args);
    return file(name);
  }

  async function installAndUse(name, source, ...flags) {
    const home = file(name);
    mkdirSync(home);
    writeFileSync(join(home, 'package.json'), '{ "type": "module" }');
    await succeed(home, 'npm', 'install', '--prefer-offline', ...flags, source);
    const lpca = async (...args) =>
      JSON.parse((await succeed(home, join(home, 'node_modules/.bin/lpca'), ...args, '--json')).split('\n')[0]);
    const short = ['--to', '20000req'];
    const trained = await lpca(
      'train',
      '--traces',
      'builtin:hot',
      ...short,
      '--policy',
      'arc',
      '--samples',
      10,
      '--synthetic',
      10,
      '--epochs',
      5,
      '--out',
      'model',
    );
    expect(trained.validationMae).toBeLessThan(0.1);
    for (const model of ['model', 'residual'])
      expect((await lpca('infer', 'builtin:zipf', ...short, '--model', model)).curves[0].sizes).toHaveLength(100);
    expect(
      (await lpca('allocate', 'builtin:scan', 'builtin:zipf', ...short, '--capacity', 4000, '--method', 'learned'))
        .gain,
    ).toBeGreaterThan(0);
    const program = `
      import { createController, type Plan } from 'lpca';
      import { trainModel } from 'lpca/train';
      import { createCachePool } from 'lpca/cache';
      const cache = (await createCachePool({ capacity: 9 })).cache<string, number>('a');
      export const value: number | undefined = cache.set('k', 1).get('k');
      export const plan: Plan = (await createController({ capacity: 9, tenants: ['a'] })).closeWindow();
      // @ts-expect-error: this fails only if the types resolve.
      trainModel({ out: 1 });`;
    writeFileSync(join(home, 'use.ts'), program);
    await succeed(
      home,
      join(ROOT, 'node_modules/.bin/tsc'),
      '--noEmit',
      '--strict',
      '--module',
      'nodenext',
      '--target',
      'es2022',
      'use.ts',
    );
    const script = "console.log(typeof (await import('lpca/cache')).createCachePool)";
    expect(await succeed(home, process.execPath, '--input-type=module', '-e', script)).toBe('function\n');
  }

  test('npm start works in a fresh clone, and the package that it packs can be installed and used', {
    timeout: 420_000,
  }, async () => {
    const clone = await freshClone('clone');
    expect(await succeed(clone, 'npm', 'start')).toMatch(
      /validation MAE.*median MAE.*% fewer than the [\d,]+ of an equal split\n.*The report is at .*report\.html/s,
    );
    expect(existsSync(join(clone, 'out/report.html'))).toBe(true);
    const tarball = (await succeed(clone, 'npm', 'pack', '--silent')).trim();
    await installAndUse('from-tarball', join(clone, tarball), '--omit=optional');
    const installed = ['onnxruntime-node', '@tensorflow', 'protobufjs'].filter((name) =>
      existsSync(file(`from-tarball/node_modules/${name}`)),
    );
    expect(installed).toEqual([]);
    expect(Number.parseInt(await succeed(file('from-tarball'), 'du', '-sk', 'node_modules'), 10)).toBeLessThan(
      1e8 / 1024,
    );
  });

  test('the package can be installed from a git URL and used', { timeout: 420_000 }, async () => {
    await installAndUse('from-git', `git+file://${await freshClone('origin')}`);
  });
});
