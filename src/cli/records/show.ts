// Samples and failed records as text. All of it comes from the job, so none of it may steer the terminal.
import type { FunctionPlace, Sample, ShownFailure } from '../../formats/python/records.js';
import { spelledOut } from '../terminal.js';

const LABEL_WIDTH = 7;
/** A function whose operator is not known goes by the name of its task, which lists every operator of the chain. */
const LONGEST_OPERATOR = 60;

const identityOf = (place: FunctionPlace): string => JSON.stringify([place.operator, place.function]);

export function titleOf({ function: name, operator }: FunctionPlace): string {
  if (!operator || operator === name) return spelledOut(name);
  const isCut = operator.length > LONGEST_OPERATOR;
  return spelledOut(`${name} in "${operator.slice(0, LONGEST_OPERATOR)}${isCut ? '...' : ''}"`);
}

const row = (label: string, text?: string): string[] =>
  text === undefined ? [] : [`  ${label.padEnd(LABEL_WIDTH)}${spelledOut(text)}`];

function byFunction(samples: Sample[]): Sample[][] {
  const groups = new Map<string, Sample[]>();
  for (const sample of samples) groups.set(identityOf(sample), [...(groups.get(identityOf(sample)) ?? []), sample]);
  return [...groups.values()];
}

/** The functions take turns, so that a busy one does not crowd out the others. */
export function fairShare(samples: Sample[], count: number): Sample[] {
  const turns = byFunction(samples).flatMap((group) => group.map((sample, turn) => ({ sample, turn })));
  const chosen = turns.toSorted((a, b) => a.turn - b.turn).slice(0, count);
  return turns.filter((each) => chosen.includes(each)).map(({ sample }) => sample);
}

function callText({ key, input, output }: Sample): string {
  const results = output.length > 0 ? output : ['nothing'];
  return [...row('key', key), ...row('takes', input), ...results.flatMap((each) => row('gives', each))].join('\n');
}

export const samplesText = (samples: Sample[]): string =>
  byFunction(samples)
    .flatMap((group) => group.map((sample, index) => (index ? '' : `${titleOf(sample)}\n`) + callText(sample)))
    .join('\n\n');

export function failureText(failure: ShownFailure): string {
  const { time, run, skipped, key, input, traceback } = failure;
  return [
    `${titleOf(failure)}: ${skipped ? 'skipped' : 'failed the job'} at ${spelledOut(time)}, in run ${run}`,
    ...row('key', key),
    ...row('takes', input),
    ...traceback.split('\n').map((line) => `  ${spelledOut(line)}`),
  ].join('\n');
}
