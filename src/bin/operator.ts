import { hostname } from 'node:os';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { pino } from 'pino';
import { serveHealth } from '../controller/health.js';
import { runOperator } from '../controller/operator.js';
import { readSettings } from '../controller/settings.js';
import { KubeClient } from '../kube/client.js';
import { Election } from '../kube/election.js';

const { logLevel, healthPort, lease, ...settings } = readSettings(process.env);
const log = pino({
  level: logLevel,
  base: null,
  formatters: { level: (level) => ({ level }) },
  timestamp: pino.stdTimeFunctions.isoTime,
});

const config = new KubeConfig();
config.loadFromDefault();

const shutdown = new AbortController();
for (const name of ['SIGTERM', 'SIGINT']) {
  process.once(name, () => {
    shutdown.abort();
  });
}

const election = new Election({ api: new KubeClient(config), lease, candidate: hostname(), log });
serveHealth(healthPort, () => election.hasAnswer && !shutdown.signal.aborted);
// Each term starts with empty caches, so it knows all that the last leader did.
await election.run(shutdown.signal, ({ signal, holds }) =>
  runOperator({ api: new KubeClient(config, holds), settings, log, signal }),
);
log.info('Stopped');
process.exit(0);
