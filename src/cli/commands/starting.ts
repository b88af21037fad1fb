// `run`, `submit` and `diff`, which take the flags of `flink run` beside their own.
import { InvalidArgumentError, Option, type Command } from 'commander';
import { DEFAULT_FLINK, FLINK_VERSIONS, pythonsFor } from '../../values/versions.js';
import { diff, type DiffOptions } from '../diff/diff.js';
import type { FlinkCommand } from '../flink-run/flags.js';
import type { Host } from '../host.js';
import type { RunOptions } from '../local/prepare.js';
import { runLocally } from '../local/run.js';
import { pictureFile } from '../profile/report.js';
import { submit, type SubmitOptions } from '../submit/submit.js';
import {
  dropStateOption,
  examples,
  filesOption,
  outputOption,
  repeated,
  timeoutOption,
  withConnection,
} from './flags.js';

export const STARTING_COMMANDS = ['run', 'submit', 'diff'];

const USAGE = "[options] [flink run's flags] [--] [the program's arguments]";
const FLINK_FLAGS = `
Flags of flink run, with their long forms too:
  -py FILE, -pym MODULE         the program; or -c CLASS, with its JAR
  --sql FILE                    or a SQL file, which may create Python functions
  -pyfs A,B                     code: files, folders, zips, wheels
  -pyarch A#TARGET,B            archives, unpacked in the working directory
  -pyreq FILE#CACHE             requirements, a pyproject.toml, an environment.yml or a lock; and a folder of packages
  -pyexec, -pyclientexec PATH   the workers' interpreter, and the driver's
  -pypath A:B                   more of PYTHONPATH
  --jarfile JAR, -C URL         connectors and Java functions
  -p N                          the parallelism
  -s PATH                       a savepoint to start from
  --allowNonRestoredState       drop the state that cannot be restored
  -D KEY=VALUE                  any of Flink's options`;

function flinkVersion(version: string): string {
  if (/^\d+\.\d+(\.\d+)?$/.test(version) && pythonsFor(version).length > 0) return version;
  throw new InvalidArgumentError(`Use one of ${FLINK_VERSIONS.join(', ')}, or a patch release of one.`);
}

const withJobFlags = (command: Command): Command =>
  command
    .usage(USAGE)
    .addHelpText('after', FLINK_FLAGS)
    .option(
      '--project <folder>',
      "the job's working directory; default: the current folder, if it is the program's project",
    )
    .option('--working-dir <folder>', 'a folder in the project for the job to work in')
    .option('--env-file <file>', 'variables for the job; may be repeated', repeated)
    .option('--extra <name>', "one of the project's extras to install; may be repeated", repeated)
    .option('--group <name>', "one of the project's dependency groups to install; may be repeated", repeated)
    .option('--single-pod', 'run the JobManager and the tasks in one pod')
    .option('--no-requirements', "do not install the project's requirements");

/** `diff` sends nothing. It takes the flags on sending all the same, so that only the command's name need be swapped. */
const withSubmitFlags = (command: Command, sends: boolean): Command =>
  withJobFlags(withConnection(command))
    .addOption(filesOption('a manifest to lay the flags over'))
    .option('--name <name>', "the job's name; default: the program's")
    .option('--image <image>', "default: the platform's")
    .option('--storage <url>', "where its state goes, or default, or none; default: the platform's, if it has one")
    .addOption(
      new Option('--upload <url>', 'an s3://, gs:// or abfss:// folder for large files; needed over 10 MiB').env(
        'PYFLINK_UPLOAD_URL',
      ),
    )
    .addOption(new Option('--upload-secret <name>', 'the Secret with which pods read it').env('PYFLINK_UPLOAD_SECRET'))
    .addOption(dropStateOption())
    .addOption(new Option('--dry-run', 'print the manifests, and change nothing').hideHelp(!sends))
    .addOption(new Option('--upload-only', 'as --dry-run, and upload the large files').hideHelp(!sends))
    .addOption(new Option('--no-wait', 'do not follow the job').hideHelp(!sends))
    .addOption(timeoutOption().hideHelp(!sends));

/** `flink` returns Flink's flags, which are taken out of the arguments before Commander parses the rest. */
export function addStartingCommands(program: Command, host: Host, flink: () => FlinkCommand): void {
  withJobFlags(program.command('run'))
    .description('run a job on this machine, as its pods would')
    .addOption(filesOption())
    .option('--watch', 'run the job again whenever one of its files changes, from its state where that fits')
    .option('--prepare-only', 'stop after the checks, and print the lock')
    .option(
      '--profile <file>',
      "draw a flame graph of the job's Python, as .svg or .html, when it ends or is stopped",
      pictureFile,
    )
    .option(
      '--flink-version <version>',
      `the PyFlink to use; default: the one that the requirements pin, or ${DEFAULT_FLINK}`,
      flinkVersion,
    )
    .addHelpText(
      'after',
      examples(
        'run -py jobs/main.py --env-file .env --day 2026-01-01',
        'run --watch -py main.py',
        'run -f job.yaml -f secrets.yaml',
      ),
    )
    .action((options: RunOptions) => runLocally(flink(), options, host));
  withSubmitFlags(program.command('submit'), true)
    .description('send a job to the cluster, and follow it until it is stable')
    .addOption(outputOption('print the manifests, or the job at the end, in this format'))
    .addHelpText(
      'after',
      examples('submit -n team -py jobs/main.py -p 2', 'submit --dry-run -pym shop.orders -pyfs src > job.yaml'),
    )
    .action((options: SubmitOptions) => submit(flink(), options, host));
  withSubmitFlags(program.command('diff'), false)
    .description('show what submit would change: code, packages and fields, and whether the job restarts')
    .addOption(outputOption())
    .addHelpText(
      'after',
      '\nIt exits with 0 if nothing would change, with 1 if something would, and with 2 on an error.',
    )
    .addHelpText('after', examples('diff -py jobs/main.py -p 2', 'diff -f job.yaml'))
    .action((options: DiffOptions) => diff(flink(), options, host));
}
