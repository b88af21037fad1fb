import { expect, test } from 'vitest';
import { specSchema } from '../../src/api/spec/spec.js';
import { slotSettings } from '../../src/flink/launch/slots.js';
import type { RunSettings } from '../../src/formats/pod-layout.js';

test.each([
  [{}, { parallelism: 3 }, 3],
  [{ taskManager: { slots: 2 } }, { parallelism: 3 }, 4],
  [{ taskManager: { slots: 2 } }, { parallelism: 1, spares: 1 }, 4],
  [{ singlePod: {}, taskManager: { slots: 2 } }, { parallelism: 3 }, 3],
  [{ flinkConfiguration: { jobmanager: { scheduler: 'adaptive' } } }, { parallelism: 1 }, undefined],
])("with %j and the run %j, the program's graph is held against %s slots", (fields, run, count) => {
  const spec = specSchema.parse({ job: { script: 'main.py' }, ...fields });
  expect(slotSettings(spec, run as RunSettings)?.count).toBe(count);
});
