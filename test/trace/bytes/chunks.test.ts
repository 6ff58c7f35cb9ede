import { join } from 'node:path';
import { expect, test } from 'vitest';
import { launch } from '../../support/cli.js';
import { ROOT } from '../../support/environment.js';

test('a reading that is given up leaves no warning about its file', async () => {
  const module = JSON.stringify(join(ROOT, 'dist/trace/bytes/chunks.js'));
  const program = `const { fileChunks } = await import(${module});
    await fileChunks(${module}).next();
    for (let i = 0; i < 4; i++) await new Promise((resolve) => setTimeout(() => resolve(gc()), 10));`;
  const run = launch(process.execPath, ['--expose-gc', '--input-type=module', '--eval', program]);
  expect(await run.ended).toMatchObject({ code: 0, stderr: '' });
});
