// Each case fails, does what the message says, and passes.
import { expect, test } from 'vitest';
import { wheel } from '../support/archives.js';
import { output, prepared, pyflinkctl, refusal } from '../support/cli.js';
import { PATIENT_FLINK, scriptSpec, udfProgram } from '../support/manifests.js';
import { scratch, writeFiles } from '../support/scratch.js';

test('one job is led from each refusal to the next, and then runs', async () => {
  const files = [
    { name: 'jobs/main.py', inline: udfProgram('return packaged.VERSION + own.A', { before: 'import packaged, own' }) },
  ];
  const python: Record<string, unknown> = { files };
  const options: Record<string, unknown> = { ...PATIENT_FLINK, 'taskmanager.memory.task.heap.size': '1g' };
  const spec = { job: { script: 'mian.py' }, python, flinkConfiguration: options };

  spec.job.script = /^EntryPointNotFound: .* Did you mean (.*)\?/.exec(await refusal(spec))?.[1] ?? '';
  expect(await refusal(spec)).toMatch(/^ImportError: .* module packaged. Add its package to spec.python.requirements/);
  python.requirements = {
    packages: ['packaged'],
    cacheDir: { url: `file://${scratch(await wheel('packaged', '1'))}/` },
  };
  expect(await refusal(spec)).toMatch(/^ImportError: .* module own. .* or its code to spec.python.files/);
  files.push({ name: 'own.py', inline: 'A = "a"' });
  expect(await refusal(spec)).toMatch(/^InvalidSpec: .* raise spec.taskManager.resources/);
  expect(await output({ ...spec, taskManager: { resources: { limits: { memory: '8Gi' } } } })).toEqual(['+I[1a]']);
});

const POINT = 'class Point:\n    x = "moved"';
const csvProgram = (point: string) => `
from pyflink.common import WatermarkStrategy
from pyflink.datastream import StreamExecutionEnvironment
from pyflink.datastream.connectors.file_system import FileSource
from pyflink.datastream.formats.csv import CsvReaderFormat, CsvSchema
${point}
env = StreamExecutionEnvironment.get_execution_environment()
rows = FileSource.for_record_stream_format(CsvReaderFormat.for_schema(CsvSchema.builder().add_string_column("a").build()), "a.csv")
points = env.from_source(rows.build(), WatermarkStrategy.no_watermarks(), "rows").map(lambda row: Point())
points.key_by(lambda point: 1).reduce(lambda a, b: b).map(lambda point: point.x).print()
env.execute()`;

test("a script reads CSV with PyFlink's own format, and the class of its state is moved to a module", async () => {
  const cwd = scratch({ 'a.csv': 'a\n', 'main.py': csvProgram(POINT) });
  const run = () => pyflinkctl(['run', '-Dakka.ask.timeout=2min', '-py', 'main.py'], { cwd });
  expect((await run()).stderr).toMatch(/\nUdfFailed: .* Move Point into a module beside it/);
  writeFiles(cwd, { 'main.py': csvProgram('from point import Point'), 'point.py': POINT });
  const { stdout, all } = await run();
  expect(stdout, all).toBe('moved');
});

test('a program for Flink 1 is pointed there, and requirements that ask for it get it', async () => {
  const program = `from pyflink.datastream import StreamExecutionEnvironment
env = StreamExecutionEnvironment.get_execution_environment()
env.read_text_file("a.txt").map(str.upper).print()
env.execute()`;
  const cwd = scratch({ 'a.txt': 'old', 'main.py': program });
  const run = (...flags: string[]) =>
    pyflinkctl(['run', '-Dakka.ask.timeout=2min', ...flags, '-py', 'main.py'], { cwd });
  const flag = /\nScriptFailed: .*(--flink-version \d\.\d+)/.exec((await run()).stderr)?.[1] ?? '';
  const { stdout, all } = await run(...flag.split(' '));
  expect(stdout, all).toBe('OLD');

  const { lock } = await prepared(scriptSpec('', { python: { requirements: { packages: ['apache-flink==1.20'] } } }));
  writeFiles(cwd, { 'requirements.txt': 'apache-flink>=1.19,<2' });
  const found = JSON.parse((await run('--prepare-only')).stdout) as typeof lock;
  for (const { runtime } of [lock, found]) expect(runtime.flinkVersion).toMatch(/^1\.20\./);
});
