// The commands on a job that is in the cluster.
import { Option, type Command } from 'commander';
import type { PyFlinkJob } from '../../kube/kinds.js';
import { restart, stateChange, takeSavepoint } from '../cluster/changes.js';
import { Cluster, type ConnectionOptions } from '../cluster/connection.js';
import {
  followUntilFinished,
  followUntilReady,
  followUntilStable,
  summaryOf,
  watchJob,
  type Following,
} from '../cluster/follow.js';
import { historyOf, historyTable, rollBack } from '../cluster/history.js';
import { printLogs, type LogOptions } from '../cluster/logs.js';
import { profileJob } from '../cluster/profile.js';
import { jobTable, statusScreen } from '../cluster/status.js';
import { showTop } from '../cluster/top.js';
import { serveUi } from '../cluster/forward.js';
import { UsageError } from '../errors.js';
import type { Host } from '../host.js';
import { pictureFile, reportProfile } from '../profile/report.js';
import { showRecords, type RecordsOptions } from '../records/records.js';
import { readState, type Subject } from '../state/ask.js';
import { showState } from '../state/show.js';
import type { OutputFormat } from '../terminal.js';
import {
  dropStateOption,
  duration,
  examples,
  outputOption,
  repeated,
  timeoutOption,
  wholeNumber,
  withConnection,
} from './flags.js';

interface JobFlags extends ConnectionOptions, LogOptions {
  output?: OutputFormat;
  allNamespaces?: boolean;
  wait: boolean;
  timeout: number;
  port?: number;
  for: keyof typeof GOALS;
  to?: string;
  dropState?: string[];
  arg?: string[];
}

interface ProfileFlags {
  seconds: number;
  output?: string;
}

type JobWork<Flags> = (context: Following, job: PyFlinkJob, flags: Flags) => Promise<void> | void;

const GOALS = { ready: followUntilReady, stable: followUntilStable, finished: followUntilFinished };

type Change = (cluster: Cluster, job: PyFlinkJob, flags: JobFlags) => Promise<PyFlinkJob>;

const toState =
  (state: 'running' | 'suspended'): Change =>
  (cluster, job) =>
    cluster.patch(job, stateChange(state));

const CHANGES: Record<string, { description: string; change: Change; option?: Option }> = {
  suspend: { description: 'stop a job, keeping its state', change: toState('suspended') },
  resume: { description: 'start a suspended job again', change: toState('running') },
  restart: {
    description: 'run a job again, with its state and with its dependencies resolved afresh',
    change: (cluster, job, { arg }) => restart(cluster, job, arg),
    option: new Option(
      '--arg <word>',
      "one of the program's arguments, which then replace job.args; may be repeated",
    ).argParser(repeated),
  },
};

export function addDayToDayCommands(program: Command, host: Host): void {
  const { env, terminal } = host;
  const show = (object: object, text: string, format?: OutputFormat): void => {
    if (format) terminal.print([object], format);
    else terminal.stdout.write(`${text}\n`);
  };
  const onJob = <Flags = JobFlags>(name: string, work: JobWork<Flags>): Command =>
    withConnection(program.command(`${name} <job>`)).action((job: string, flags: Flags & JobFlags) =>
      Cluster.use(flags, env, async (cluster) =>
        work({ cluster, terminal, timeoutMs: flags.timeout }, await cluster.job(job), flags),
      ),
    );

  withConnection(program.command('status [job]'))
    .description('show how a job is doing, or list the jobs')
    .option('-A, --all-namespaces', 'list the jobs of all namespaces')
    .addOption(outputOption('print the resource in this format'))
    .addHelpText('after', examples('status orders', 'status -n team', 'status -A'))
    .action((name: string | undefined, options: JobFlags) =>
      Cluster.use(options, env, async (cluster) => {
        if (name !== undefined && options.allNamespaces)
          throw new UsageError('A job is found by its name in one namespace. Give -n in place of -A.');
        if (name !== undefined) {
          const job = await cluster.job(name);
          show(job, await statusScreen(cluster, job, terminal), options.output);
        } else {
          const items = await cluster.jobs(options.allNamespaces);
          show({ apiVersion: 'v1', kind: 'List', items }, jobTable(items, options.allNamespaces), options.output);
        }
      }),
    );

  onJob('logs', printLogs)
    .description("print what a job's Python has written: the driver, prints, and logging in functions")
    .option('-f, --follow', 'go on, through restarts and upgrades, until the job ends')
    .option('--all', "every line of every container, Flink's too")
    .option('--tail <lines>', 'only the last lines', wholeNumber())
    .option('--since <duration>', 'only the newest, such as 10m', duration)
    .option('-p, --previous', 'of the containers before their last restart')
    .option('--prefix', 'name the pod and the container on each line')
    .option('--timestamps', 'give the time on each line')
    .option('--run <number>', 'of one run; of an earlier run, its last lines', wholeNumber())
    .addHelpText('after', examples('logs orders -f', 'logs orders --all --prefix --since 5m', 'logs orders --run 3'));

  onJob<RecordsOptions>('records', showRecords)
    .description("show a sample of what a job's Python functions take and give now")
    .option('--operator <name>', 'only this operator, by its name or uid, or only this function')
    .option('--count <number>', 'how many records', wholeNumber(1000), 20)
    .option('--seconds <count>', 'how long to wait for them', wholeNumber(600), 10)
    .option('--failed', 'the newest records on which a function has raised, with their tracebacks')
    .addOption(outputOption())
    .addHelpText(
      'after',
      examples('records orders', 'records orders --operator score --count 5', 'records orders --failed'),
    );

  onJob('wait', async (context, before, { output, for: goal }) => {
    const job = await GOALS[goal](context, before);
    show(job, summaryOf(job), output);
  })
    .description('wait until a job is ready, stable or finished, or exit with 1 and the cause of its failure')
    .addOption(new Option('--for <state>', 'what to wait for').choices(Object.keys(GOALS)).default('ready'))
    .addOption(outputOption('print the resource in this format'))
    .addOption(timeoutOption())
    .addHelpText('after', examples('wait orders --for stable', 'wait nightly --for finished --timeout 2h'));

  onJob('history', (_, job, { output }) => {
    const entries = historyOf(job);
    show(entries, historyTable(entries), output);
  })
    .description("list a job's revisions, with the time, the outcome and the git commit of each")
    .addOption(outputOption())
    .addHelpText('after', examples('history orders'));

  onJob('rollback', async (context, before, flags) => {
    const changed = await rollBack(context, before, flags);
    const job = flags.wait ? await followUntilStable(context, changed) : changed;
    show(job, flags.wait ? summaryOf(job) : `${job.metadata.name} is changed`, flags.output);
  })
    .description('run an earlier revision with the newest state, until the next submit')
    .option('--to <revision>', 'its id, or the start of it; default: the revision before')
    .addOption(dropStateOption())
    .addOption(outputOption('print the resource in this format'))
    .option('--no-wait', 'do not follow the job')
    .addOption(timeoutOption())
    .addHelpText('after', examples('rollback orders', 'rollback orders --to 3f9a'));

  onJob('savepoint', async (context, job, { output }) => {
    const savepoint = await takeSavepoint(context, job);
    show(savepoint, savepoint.path, output);
  })
    .description('take a savepoint, and print its path')
    .addOption(outputOption())
    .addOption(timeoutOption())
    .addHelpText('after', examples('savepoint orders'));

  for (const [name, { description, change, option }] of Object.entries(CHANGES)) {
    const command = onJob(name, async (context, before, flags) => {
      const { wait, output } = flags;
      let job = await change(context.cluster, before, flags);
      // `suspend` waits for the phase and not for Ready, since a job stops even while its newest spec is refused.
      const hasStopped = (each: PyFlinkJob): boolean =>
        ['Suspended', 'Finished', 'Failed'].includes(each.status?.phase ?? '');
      if (wait && name === 'suspend')
        job = await watchJob(context, job, (_, each) => (hasStopped(each) ? each : undefined));
      else if (wait) job = await followUntilReady(context, job);
      show(job, wait ? summaryOf(job) : `${job.metadata.name} is changed`, output);
    })
      .description(description)
      .addOption(outputOption('print the resource in this format'))
      .option('--no-wait', 'do not follow the job')
      .addOption(timeoutOption())
      .addHelpText('after', examples(`${name} orders`));
    if (option) command.addOption(option);
  }

  onJob('top', showTop)
    .description("show the load of a job's operators and Python workers, and its bottleneck")
    .addHelpText('after', examples('top orders'));

  onJob<ProfileFlags>('profile', async (context, { metadata: { name } }, { seconds, output }) => {
    reportProfile(await profileJob(context, name, seconds), name, output ?? `${name}-profile.html`, host);
  })
    .description("draw a flame graph of a running job's Python, and print its hottest lines")
    .option('--seconds <count>', 'how long to look', wholeNumber(600), 20)
    .option('-o, --output <file>', 'an .svg or .html file; default: JOB-profile.html', pictureFile)
    .addHelpText('after', examples('profile orders', 'profile orders --seconds 60 --output orders.svg'));

  onJob<Subject & Pick<JobFlags, 'output'>>('state', async (context, job, flags) => {
    showState(terminal, await readState(context, job, flags), flags.output);
  })
    .description("list the operators and states in a job's newest checkpoint, or print the values of one key")
    .option('--operator <uid>', 'only this operator, by its uid, id or name')
    .option('--key <key>', 'print the values of this key, given as text or as a Python literal')
    .addOption(outputOption())
    .addHelpText('after', examples('state orders', 'state orders --operator totals --key alice -o json'));

  onJob('ui', (context, job, { port }) => serveUi(context, job, port))
    .description("forward a port to a job's Flink UI, and print its address")
    .option('--port <port>', 'default: 8081, or any free one', wholeNumber(65_535))
    .addHelpText('after', examples('ui orders'));
}
