// pyflinkctl's commands, flags and exit codes.
import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { failureOf } from '../api/failure.js';
import { DEFAULT_FLINK, FLINK_VERSIONS, pythonsFor } from '../api/versions.js';
import { UsageError } from './errors.js';
import { runLocally, type RunOptions } from './local/run.js';
import type { Host } from './local/runtime.js';
import { readManifests, type Manifests } from './manifests.js';
import { absentConfigMaps, render, type RenderOptions } from './offline.js';

const EXIT = { done: 0, failed: 1, usage: 2 };

interface Files {
  filename: string[];
}

const filesOption = (): Option =>
  new Option('-f, --filename <file>', 'a manifest file, a folder of them, or - for stdin; may be repeated')
    .argParser((file: string, earlier: string[] | undefined) => [...(earlier ?? []), file])
    .makeOptionMandatory();

function flinkVersion(version: string): string {
  if (/^\d+\.\d+(\.\d+)?$/.test(version) && pythonsFor(version).length > 0) return version;
  throw new InvalidArgumentError(`Use one of ${FLINK_VERSIONS.join(', ')}, or a patch release of one.`);
}

async function readOffline(files: string[], { terminal }: Host): Promise<Manifests> {
  const manifests = await readManifests(files);
  for (const name of new Set(manifests.jobs.flatMap((job) => absentConfigMaps(job, manifests)))) {
    terminal.say(`Note: the ConfigMap "${name}" is not among these files, so it must be in the cluster.`);
  }
  return manifests;
}

function commands(host: Host): Command {
  const { stdout } = host.terminal;
  const program = new Command('pyflinkctl')
    .description('Runs and checks PyFlinkJob manifests.')
    .version(manifest.version)
    .exitOverride();
  program
    .command('run')
    .description('run a job on this machine, as its pods would')
    .addOption(filesOption())
    .option('--prepare-only', 'stop after the checks, and print the lock')
    .option('--flink-version <version>', 'the PyFlink to install and use', flinkVersion, DEFAULT_FLINK)
    .addHelpText(
      'after',
      '\nConfigMaps and Secrets come from further documents.\n\nExample:\n  pyflinkctl run -f job.yaml -f secrets.yaml',
    )
    .action(async ({ filename, ...options }: Files & RunOptions) => {
      const manifests = await readManifests(filename);
      const [job, ...others] = manifests.jobs;
      if (!job || others.length > 0)
        throw new UsageError(`There are ${manifests.jobs.length} PyFlinkJobs here. Run one at a time.`);
      await runLocally(job, manifests, options, host);
    });
  program
    .command('validate')
    .description('check manifests, without a cluster')
    .addOption(filesOption())
    .addHelpText('after', '\nExample:\n  pyflinkctl validate -f job.yaml')
    .action(async ({ filename }: Files) => {
      for (const { metadata } of (await readOffline(filename, host)).jobs) stdout.write(`${metadata.name} is valid\n`);
    });
  program
    .command('render')
    .description('print the objects that the operator would create')
    .addOption(filesOption())
    .option('-n, --namespace <name>', 'for a job that names none', 'default')
    .option('--image <image>', "the platform's default job image", 'pyflink-runtime:2.3.0')
    .option('--operator-image <image>', "the operator's image", `pyflink-operator:${manifest.version}`)
    .addHelpText('after', '\nExample:\n  pyflinkctl render -f job.yaml')
    .action(async ({ filename, ...options }: Files & RenderOptions) => {
      stdout.write(render(await readOffline(filename, host), options));
    });
  return program;
}

/** Returns the exit code. */
export async function runCli(args: string[], host: Host): Promise<number> {
  try {
    await commands(host).parseAsync(args, { from: 'user' });
    return EXIT.done;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.usage;
    if (error instanceof UsageError) {
      host.terminal.say(error.message);
      return EXIT.usage;
    }
    const { reason, message, traceback } = failureOf(error);
    if (traceback) host.terminal.say(traceback);
    host.terminal.say(`${reason}: ${message}`);
    return EXIT.failed;
  }
}
