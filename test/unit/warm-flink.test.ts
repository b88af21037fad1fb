import { expect, test } from 'vitest';
import { jobsOfRun } from '../../src/cli/local/warm-flink.js';
import type { FlinkJob } from '../../src/flink/watch/rest.js';
import { listen, status, type Handler } from '../support/web-server.js';

const listsNothing: Handler = (request, response) =>
  request.url === '/jobs/overview' ? response.end('{"jobs": []}') : status(404)(request, response);

test.each([
  ['does not list it', listsNothing],
  ['does not answer', status(500)],
])("a job that has just failed is still its run's, while Flink %s", async (_, handler) => {
  const { url } = await listen(handler);
  const seenJobs = ['earlier', 'own'].map((id) => ({ id, state: 'FAILED' }) as FlinkJob);
  expect(await jobsOfRun({ url, seenJobs }, new Set(['earlier']))).toEqual([{ id: 'own', state: 'FAILED' }]);
});
