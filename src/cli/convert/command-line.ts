// A pasted `flink run` command, as a PyFlinkJob.
import { API_VERSION, KIND } from '../../api/identity.js';
import { UsageError } from '../errors.js';
import { parseFlinkRun } from '../flink-run/flags.js';
import type { DraftManifest } from '../flink-run/job.js';
import type { Note } from '../flink-run/options.js';
import { jobNameOf, translate } from '../flink-run/translate.js';
import { inImage, OnClient } from './locator.js';
import type { Pasted } from './shell.js';

export async function fromCommandLine(
  { words, inContainer, unset }: Pasted,
  note: Note,
  given?: string,
): Promise<DraftManifest> {
  // A variable that stands alone may hold any flags.
  const skipVariable = ([word = '']: string[], hasProgram: boolean): number =>
    Number(!hasProgram && unset.includes(word));
  const command = parseFlinkRun(words, skipVariable);
  if (!(command.script ?? command.module ?? command.entryClass))
    throw new UsageError('The command names no program. Add -py FILE, -pym MODULE or -c CLASS.');
  if (unset.length > 0)
    note(
      `The text does not say what these stand for: ${unset.join(', ')}. Replace them, or set them on a line above the command.`,
    );

  const name = given ?? jobNameOf(command).name;
  const onClient = new OnClient(name, note);
  const isInImage = inContainer || command.options['execution.target'] === 'kubernetes-application';
  const { namespace, spec } = await translate(command, { locator: isInImage ? inImage(note) : onClient, note });
  if (isInImage && !spec.image)
    note(
      "The paths are those of the command's container. Set spec.image to its image, or change them to other sources.",
    );
  if (onClient.commands().length > 0) {
    note(
      [
        "The command's own files must be in ConfigMaps:",
        ...onClient.commands().map((line) => `    ${line}`),
        '  One holds 1 MiB and no subfolders. For more, give a url, or swap `flink run` for `pyflinkctl submit --dry-run`.',
      ].join('\n'),
    );
  }
  return { apiVersion: API_VERSION, kind: KIND, metadata: { name, namespace }, spec };
}
