// npm run -s bench -- NAME [--runs=N]. Progress goes to stderr, and the result to stdout as one line of JSON.
import { parseArgs } from 'node:util';
import { down, isUp, up } from '../cluster/cluster.js';
import { compare, COMPARISONS } from './compare.js';
import { scale } from './scale/launch.js';

const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: { runs: { type: 'string', default: '5' }, jobs: { type: 'string', default: '1000' } },
});
const [name = '', runs, jobs] = [positionals[0], Number(values.runs), Number(values.jobs)];
const names = [...Object.keys(COMPARISONS), 'scale'];
if (!names.includes(name) || !(runs >= 1 && jobs >= 20)) {
  console.error(`Usage: npm run -s bench -- ${names.join('|')} [--runs=5] [--jobs=1000]`);
  process.exit(2);
}

const wasUp = await isUp();
await up();
try {
  console.log(JSON.stringify(await (name === 'scale' ? scale(jobs, wasUp) : compare(name, runs))));
} finally {
  if (!wasUp) await down();
}
