// `records`: what a job's Python functions take and give now, or the records on which they have raised.
import type { PyFlinkJob } from '../../kube/kinds.js';
import { listed } from '../../values/suggest.js';
import type { CommandContext } from '../cluster/connection.js';
import { UsageError } from '../errors.js';
import type { OutputFormat } from '../terminal.js';
import { readFailures, readSamples } from './ask.js';
import { failureText, fairShare, samplesText, titleOf } from './show.js';

export interface RecordsOptions {
  operator?: string;
  count: number;
  seconds: number;
  failed?: boolean;
  output?: OutputFormat;
}

export async function showRecords(context: CommandContext, job: PyFlinkJob, options: RecordsOptions): Promise<void> {
  const { terminal } = context;
  const { name } = job.metadata;
  const { operator, count, seconds, failed = false, output } = options;
  if (count === 0 || seconds === 0) throw new UsageError('--count and --seconds must be at least 1.');
  const question = { operator, count, seconds, failed };
  const print = (records: object[], text: string, ifNone: string): void => {
    if (output) terminal.print([records], output);
    else if (records.length > 0) terminal.stdout.write(`${text}\n`);
    if (records.length === 0) terminal.say(ifNone);
  };
  if (failed) {
    const failures = await readFailures(context, job, question);
    const none = `No function of ${name} has raised on a record${operator ? ` in "${operator}"` : ''}.`;
    print(failures, failures.map(failureText).join('\n\n'), none);
    return;
  }
  const { samples, functions, isKnown } = await readSamples(context, name, question);
  const known = listed(
    [...new Set(functions.map(titleOf))].map((title) => `(${title})`),
    20,
  );
  if (functions.length > 0 && samples.length === 0 && !isKnown)
    throw new UsageError(`${name} has no Python operator or function called "${operator ?? ''}". It has ${known}.`);
  const shown = fairShare(samples, count);
  const quiet = `No record has come to ${operator ? `"${operator}"` : `a Python function of ${name}`} in ${seconds} s.`;
  print(shown, samplesText(shown), `${quiet} Raise --seconds to wait longer, or see: pyflinkctl top ${name}`);
}
