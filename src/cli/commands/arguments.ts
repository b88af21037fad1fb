// Separates pyflinkctl's flags from Flink's in the arguments of `run`, `submit` and `diff`, since Commander cannot read both.
import fs from 'node:fs';
import type { Command, Option } from 'commander';
import { isFile, isFolder } from '../../system/file-tree.js';
import { parseFlinkRun, valueAfter, type FlinkCommand } from '../flink-run/flags.js';
import type { Note } from '../flink-run/options.js';
import { programFile } from '../flink-run/project.js';
import { isPictureName } from '../profile/report.js';

const CONNECTION = /^(-n|--namespace|--context|--kubeconfig)(=|$)/;

/** kubectl takes its connection flags before the command's name too. This moves them to after the name. */
export function commandFirst(args: string[]): string[] {
  const rest = [...args];
  const leading: string[] = [];
  while (CONNECTION.test(rest[0] ?? '')) leading.push(...rest.splice(0, rest[0]?.includes('=') ? 1 : 2));
  const long = leading.map((word) => word.replace(/^-n(?==|$)/, '--namespace'));
  return [...rest.slice(0, 1), ...long, ...rest.slice(1)];
}

/** Turns kubectl's -n=team into -nteam, since Commander would keep the = as part of the value. */
export const withoutEquals = (words: string[]): string[] => words.map((word) => word.replace(/^(-[fno])=/, '$1'));

/** Users' programs have flags with these names too. After the program, pyflinkctl takes one only if its value fits. */
const SHARED_FLAGS: Partial<Record<string, (value: string) => boolean>> = {
  '--project': isFolder,
  '--working-dir': isFolder,
  '--env-file': isFile,
  '--profile': isPictureName,
  '--extra': () => false,
  '--group': () => false,
};

/** Whether the program's source has `flag` in quotes, as it does where it declares that flag for argparse. */
function programMentions(args: string[], flag: string): boolean {
  const program = { script: valueAfter(args, '-py', '--python'), module: valueAfter(args, '-pym', '--pyModule') };
  const file = programFile({ ...parseFlinkRun([]), ...program }, process.cwd());
  return !!file && new RegExp(`["']${flag}["'=]`).test(fs.readFileSync(file, 'utf8'));
}

/** Whether a flag that stands after the program is meant for the program, though pyflinkctl has one of that name. */
function belongsToProgram(option: Option, flag: string, value: string, args: string[]): boolean {
  // Programs often have -o and -f for their own files.
  if (option.long === '--output') return !['json', 'yaml'].includes(value);
  const fits = SHARED_FLAGS[flag];
  return flag === '-f' || (!!fits && (!fits(value) || programMentions(args, flag)));
}

function splitFlag(word: string, hasProgram: boolean): { flag: string; joined?: string } {
  // After the program, a word such as -name is more likely the program's flag than -n with the value "ame".
  const short = hasProgram ? /^(-[no])(?:=|(?=json$|yaml$))(.+)$/ : /^(-[fno])=?(.+)$/;
  const [, flag = word, joined] = /^(--[^=]+)=(.*)$/s.exec(word) ?? short.exec(word) ?? [];
  return { flag, joined };
}

const SHORT_SWITCH =
  "Warning: this -n is Flink's --allowNonRestoredState, so the job drops any state that it cannot restore. If you mean that, write it out. For a namespace, write --namespace NAME.";

export function splitArguments(
  { options }: Command,
  args: string[],
  warn: Note,
): { own: string[]; flink: FlinkCommand } {
  const own: string[] = [];
  const restores = args.some((word) => /^(-s$|--fromSavepoint)|(savepoint|state-recovery)\.path=/.test(word));
  const countOwn = ([word = '', next = '-']: string[], hasProgram: boolean): number => {
    if (word === '-h' || word === '--help') return 1;
    const { flag, joined } = splitFlag(word, hasProgram);
    const option = options.find(({ short, long }) => flag === short || flag === long);
    if (!option) return 0;
    // -n is Flink's switch, and not the namespace, if no value follows it or the program starts from a savepoint.
    if (word === '-n' && (next.startsWith('-') || (restores && hasProgram))) return 0;
    if (hasProgram && belongsToProgram(option, flag, joined ?? next, args)) return 0;
    return option.required && joined === undefined ? 2 : 1;
  };
  const take = (words: string[], hasProgram: boolean): number => {
    const taken = words.slice(0, countOwn(words, hasProgram));
    own.push(...taken);
    if (words[0] === '-n' && taken.length === 0) warn(SHORT_SWITCH);
    return taken.length;
  };
  const ownNames = options.flatMap(({ long }) => long ?? []);
  return { flink: parseFlinkRun(args, take, ownNames), own };
}
