import { env } from 'node:process';
import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;

const project = (name, options) => ({
  test: {
    name,
    include: [`test/${name}/**/*.test.ts`],
    testTimeout: 20 * MINUTE,
    hookTimeout: 20 * MINUTE,
    // Google's and Azure's libraries would otherwise probe a metadata address.
    env: { METADATA_SERVER_DETECTION: 'none', AZURE_TOKEN_CREDENTIALS: 'EnvironmentCredential' },
    ...options,
  },
});

const local = { globalSetup: 'test/support/local-setup.ts' };

export default defineConfig({
  test: {
    maxWorkers: 2,
    maxConcurrency: 2,
    coverage: { include: ['src/**/*.ts'], reporter: ['text-summary', 'html'], reportsDirectory: 'coverage/typescript' },
    // .ci/run adds up a report from each npm script.
    ...(env.TEST_REPORTS && {
      reporters: ['default', ['json', { outputFile: `${env.TEST_REPORTS}/${env.npm_lifecycle_event}.json` }]],
    }),
    projects: [
      project('unit', { testTimeout: 2 * MINUTE }),
      project('stress', { testTimeout: 2 * MINUTE }),
      project('simulation'),
      project('flink', local),
      project('integration', local),
      project('lakehouse', local),
      project('remedies', local),
      project('large', local),
      project('clouds', local),
      project('versions', local),
      project('bench', local),
      project('e2e', { globalSetup: 'test/e2e/setup.ts', testTimeout: 25 * MINUTE }),
      project('release', { globalSetup: 'test/e2e/setup.ts', testTimeout: 45 * MINUTE }),
      project('faults', { globalSetup: 'test/e2e/setup.ts', testTimeout: 45 * MINUTE }),
    ],
  },
});
