// `pyflinkctl run`: the agent and the launch plan of a pod, on this machine.
import path from 'node:path';
import { formatLock } from '../../formats/lock.js';
import { UsageError } from '../errors.js';
import type { FlinkCommand } from '../flink-run/flags.js';
import { temporaryFolder, type Host } from '../host.js';
import { Profile } from '../profile/profile.js';
import { reportProfile } from '../profile/report.js';
import { LocalFlink } from './flink-processes.js';
import { errorFor, prepareLocally, type RunOptions } from './prepare.js';
import { Prompt } from './prompt.js';
import { Watch } from './watch.js';

/** The profile is written when the process exits, since an endless job ends only by Ctrl-C. */
function profileUntilExit(name: string, file: string, host: Host): Profile {
  const profile = new Profile();
  process.once('exit', () => {
    reportProfile(profile, name, file, host);
  });
  return profile;
}

/** Throws a JobError when the job or its dependencies fail. */
export async function runLocally(command: FlinkCommand, options: RunOptions, host: Host): Promise<void> {
  const { terminal } = host;
  const newPrompt = (): Prompt => new Prompt(path.join(temporaryFolder(), 'prompt'), terminal);
  if (options.watch) {
    const other = options.prepareOnly ? '--prepare-only' : options.profile && '--profile';
    if (other ?? options.filename?.includes('-'))
      throw new UsageError(`--watch runs the job again and again, so it cannot be given with ${other ?? '-f -'}.`);
    return new Watch(command, options, host, newPrompt()).run();
  }
  const job = await prepareLocally(command, options, host);
  if (options.prepareOnly) {
    terminal.stdout.write(formatLock(job.lock));
    return;
  }
  const profile = options.profile ? profileUntilExit(job.name, options.profile, host) : undefined;
  const prompt = newPrompt();
  const flink = await LocalFlink.start({ ...job.launch, profile }, { terminal, prompt, forUser: job.forUser });
  const ending = await flink.follow().finally(async () => {
    prompt.close();
    await flink.stop();
  });
  if (ending?.failure) throw errorFor(ending.failure, job.forUser);
  terminal.say('Finished');
}
