import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { pino } from 'pino';
import { serveHealth } from '../controller/health.js';
import { runOperator } from '../controller/operator.js';
import { readSettings } from '../controller/settings.js';
import { KubeClient } from '../kube/client.js';

const { logLevel, healthPort, ...settings } = readSettings(process.env);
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

let synced = false;
serveHealth(healthPort, () => synced && !shutdown.signal.aborted);
await runOperator({
  api: new KubeClient(config),
  settings,
  log,
  signal: shutdown.signal,
  onReady: () => (synced = true),
});
process.exit(0);
