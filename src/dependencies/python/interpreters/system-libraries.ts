// Finds the job's packages that cannot be imported for lack of a system library.
import { JobError } from '../../../api/status/failure.js';
import type { Installation } from '../../../formats/installation.js';
import { projectRoots } from '../../../formats/pod-layout.js';
import { unloadablesSchema } from '../../../formats/python/checks.js';
import { addTheLibraries } from '../../../messages/system-library.js';
import type { Context } from '../../context.js';
import { ask } from '../helper.js';

/** A package that the job does not seem to import only gets a warning, as a pickled model may still need it. */
export async function checkSystemLibraries(context: Context, installation: Installation): Promise<void> {
  const { program, worker, importRoots, project, conda } = installation;
  const env = { ...context.env, ...conda?.variables };
  const { result = [] } = await ask({ ...context, env }, worker.executable, 'check_libraries.py', unloadablesSchema, {
    program,
    site: worker.siteFolders[0] ?? '',
    roots: [...importRoots, ...(project ? projectRoots(project) : [])],
  });
  for (const { name, libraries, isImported } of result) {
    const message = `The package ${name} needs the system library ${libraries.join(' and ')}, which the image lacks. ${addTheLibraries(libraries)}`;
    if (isImported) throw new JobError('ImportError', message);
    context.warn(message);
  }
}
