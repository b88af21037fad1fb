// The slots that the launcher holds a job's graph against.
import { flatten } from '../../api/spec/settings.js';
import type { Spec } from '../../api/spec/spec.js';
import type { RunSettings } from '../../formats/pod-layout.js';
import type { LauncherSettings } from '../../formats/python/driver.js';
import { slotsOf, widthOf } from '../../formats/width.js';
import { choosesScheduler } from './scaling.js';

/** Absent for a job that chooses its own scheduler, which may make do with the slots that there are. */
export function slotSettings(
  spec: Spec,
  { parallelism, spares = 0, autoscaled = false }: RunSettings,
): LauncherSettings['slots'] {
  if (choosesScheduler(flatten(spec.flinkConfiguration))) return undefined;
  return { count: (widthOf(spec, parallelism).taskManagers + spares) * slotsOf(spec, parallelism), autoscaled };
}
