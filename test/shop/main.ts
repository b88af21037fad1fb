// npm run -s shop -- start|rate N|bad|check|stop [--cluster]: the tutorial's Kafka broker, with orders that flow into it.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { ExecaError } from 'execa';
import { SetupError } from '../cluster/host.js';
import { kafkaTool } from '../support/kafka.js';
import { eventually } from '../support/wait.js';
import { cluster } from './cluster.js';
import { local } from './local.js';

const FIRST_RATE = 5;

const { positionals, values } = parseArgs({ allowPositionals: true, options: { cluster: { type: 'boolean' } } });
const place = values.cluster ? cluster : local;
const tool = (name: string, flags: string) => kafkaTool(name, flags, place.broker);

async function setRate(rate: number) {
  if (!(rate >= 0 && rate <= 100_000)) throw new SetupError('Give the orders a second, as in: rate 500');
  await place.shell(`echo ${rate} > next; mv next rate`);
  return `${rate} orders a second go to ${place.broker}.`;
}

async function start() {
  await place.stop();
  await place.start();
  await place.shell(`cat > orders.py <<'EOF'\n${readFileSync(path.join(import.meta.dirname, 'orders.py'), 'utf8')}EOF
${tool('TopicCommand', '--create --topic orders --partitions 4')}
${tool('TopicCommand', '--create --topic scores')}
touch scores`);
  const message = await setRate(FIRST_RATE);
  await place.background(
    `${tool('consumer.ConsoleConsumer', '--topic scores --from-beginning --isolation-level read_committed')} > scores &
python3 orders.py | ${tool('ConsoleProducer', '--topic orders --property parse.key=true --timeout 100')}`,
  );
  return message;
}

/** An order's id says which of its customer's it is, and the job must have counted the same. */
async function check() {
  const committed = async () => (await place.shell('cat scores')).match(/^\{.*\}$/gm) ?? [];
  const { length } = await committed();
  // The job in the cluster runs on, and what it does now must be checked too.
  const before = values.cluster ? length : 0;
  const lines = await eventually(async () => {
    const all = await committed();
    if (all.length <= before) throw new SetupError('No new score has been committed. Is the job running?');
    return all;
  }, 600);
  const counts = new Map<string, number>();
  for (const line of lines) {
    const { id, nth } = JSON.parse(line) as { id: string; nth: number };
    const customer = id.replace(/-.*/, '');
    const due = (counts.get(customer) ?? 0) + 1;
    if (id !== `${customer}-${due}` || nth !== due)
      throw new SetupError(`Order ${customer}-${due} was due, and this came: ${line}`);
    counts.set(customer, due);
  }
  return `${lines.at(-1)}\n${lines.length} orders are scored, each exactly once.`;
}

const commands: Partial<Record<string, () => Promise<string>>> = {
  start,
  rate: () => setRate(Number(positionals[1])),
  bad: () => place.shell('touch bad').then(() => 'An order whose amount is no number is on its way.'),
  check,
  stop: () => place.stop().then(() => 'The shop has stopped.'),
};

try {
  const command = commands[positionals[0] ?? ''];
  if (!command) throw new SetupError(`Give one of: ${Object.keys(commands).join(', ')}.`);
  console.log(await command());
} catch (error) {
  console.error(error instanceof SetupError || error instanceof ExecaError ? error.message : error);
  process.exit(1);
}
