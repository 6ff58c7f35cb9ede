import { defineConfig } from 'vitest/config';

/** These wait on real servers or a browser, train models, fit whole logs, or run commands by the dozen. */
const END_TO_END = [
  'analyse/{fit,live-advice,objects,tiers/warm}',
  'cli/{commands,limits,prefix}',
  'learn/labels/queue',
  'learn/training',
  'redis/{answers,control,deployments,harm,inspect,watching}',
  'release',
  'report/pages',
  'scenario/{objects,simulation}',
  'trace/bytes/archives',
  'trace/speed-paths',
  'trace/web-servers',
].map((name) => `test/${name}.test.ts`);

const runsAll = Boolean(process.env.LPCA_TEST_ALL);
if (!runsAll) console.error('notice: skipping the slow end-to-end test files, which run only with LPCA_TEST_ALL=1');

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: runsAll ? [] : END_TO_END,
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
  },
});
