// pyflinkctl: from its arguments to an exit code.
import { Command, CommanderError } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { codeOf, failureOf, messageOf } from '../api/status/failure.js';
import { commandFirst, splitArguments, withoutEquals } from './commands/arguments.js';
import { addCompletionCommand, complete, COMPLETE } from './commands/completion.js';
import { addDayToDayCommands } from './commands/day-to-day.js';
import { examples } from './commands/flags.js';
import { addOfflineCommands } from './commands/offline.js';
import { addStartingCommands, STARTING_COMMANDS } from './commands/starting.js';
import { CommandError, DifferenceFound, UsageError } from './errors.js';
import { parseFlinkRun } from './flink-run/flags.js';
import type { Host } from './host.js';

const EXIT = { done: 0, failed: 1, differs: 1, usage: 2 };

async function dispatch(args: string[], host: Host): Promise<void> {
  const program = new Command('pyflinkctl')
    .description('Runs Python Flink jobs, on this machine and on Kubernetes.')
    .version(manifest.version)
    .addHelpText('after', examples('run -py main.py', 'submit -py main.py', 'status'))
    .exitOverride();
  let flink = parseFlinkRun([]);
  addStartingCommands(program, host, () => flink);
  addDayToDayCommands(program, host);
  addOfflineCommands(program, host);
  addCompletionCommand(program, host);
  if (args[0] === COMPLETE) return complete(program, args.slice(1), host);

  const words = commandFirst(args);
  const [name = '', ...rest] = words;
  const command = program.commands.find((each) => each.name() === name);
  const parts =
    command && STARTING_COMMANDS.includes(name) ? splitArguments(command, rest, host.terminal.say) : undefined;
  if (parts) flink = parts.flink;
  await program.parseAsync(withoutEquals(parts ? [name, ...parts.own] : words), { from: 'user' });
}

/** Returns the exit code. */
export async function runCli(args: string[], host: Host): Promise<number> {
  // As in kubectl, 1 from `diff` means only that something differs.
  const failed = commandFirst(args)[0] === 'diff' ? EXIT.usage : EXIT.failed;
  try {
    await dispatch(args, host);
    return EXIT.done;
  } catch (error) {
    if (error instanceof DifferenceFound) return EXIT.differs;
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.usage;
    if (error instanceof UsageError || error instanceof CommandError || codeOf(error) === 'EACCES') {
      host.terminal.say(messageOf(error));
      return error instanceof CommandError ? failed : EXIT.usage;
    }
    const { reason, message, traceback } = failureOf(error);
    if (traceback) host.terminal.say(traceback);
    host.terminal.say(`${reason}: ${message}`);
    return failed;
  }
}
