// Programs that plain Python runs, or once ran, and that need a remedy or more of Flink here.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { wheel } from '../support/archives.js';
import { output, pyflinkctl, run } from '../support/cli.js';
import { jarOf } from '../support/java.js';
import { jobManifest, scriptSpec, udfProgram, yamlOf } from '../support/manifests.js';
import { fileSource, folderSource, scratch } from '../support/scratch.js';
import { runSubmitted } from '../support/submitted.js';

const VERSIONS = process.env.FLINK_VERSIONS?.split(',') ?? ['1.20', '2.3'];

const streamProgram = (lines: string) => `
from pyflink.common import Types, WatermarkStrategy
from pyflink.datastream import StreamExecutionEnvironment
from pyflink.datastream.connectors.number_seq import NumberSequenceSource

env = StreamExecutionEnvironment.get_execution_environment()
${lines}
env.execute()
`;

describe.each(VERSIONS)('Flink %s', (version) => {
  const runWith = (code: string, ...flags: string[]) =>
    pyflinkctl(['run', `--flink-version=${version}`, ...flags, '-py', 'main.py'], {
      cwd: scratch({ 'main.py': code }),
    });
  const printed = (stdout: string) => stdout.replace(/^\d> /gm, '').split('\n').sort();

  test.each([
    ['a computed parallelism', 'env.set_parallelism(len("abc"))', '', '-p 3'],
    ['two slot sharing groups', '', '.slot_sharing_group("own")', '-D taskmanager.numberOfTaskSlots=2'],
  ])('a program with %s is told of the flag that gives it its slots', async (_, before, after, flag) => {
    const code = streamProgram(
      `${before}\nenv.from_collection([1, 2]).map(lambda n: 2 * n, Types.INT())${after}.print()`,
    );
    const refused = await runWith(code);
    const [, advised = ''] = /^TooFewSlots: .*\(with pyflinkctl, (.*?)\)/m.exec(refused.stderr) ?? [];
    expect([refused.exitCode, advised], refused.all).toEqual([1, flag]);
    const { stdout, all } = await runWith(code, ...advised.split(' '));
    expect(printed(stdout), all).toEqual(['2', '4']);
  });

  test('subtasks that can run in turn still do, with a warning', async () => {
    const source = 'env.from_source(NumberSequenceSource(1, 2), WatermarkStrategy.no_watermarks(), "n", Types.LONG())';
    const { stdout, stderr, all } = await runWith(
      streamProgram(`env.set_parallelism(2)\n${source}.map(lambda n: 2 * n, Types.LONG()).print()`),
    );
    expect(printed(stdout), all).toEqual(['2', '4']);
    expect(stderr).toMatch(/^Warning: The program sets a parallelism of 2, .* run in turn/m);
  });

  test('a program that chooses the Blink planner is told to delete that call', async () => {
    const settings = 'EnvironmentSettings.new_instance().in_streaming_mode().use_blink_planner().build()';
    const code = udfProgram('return 6 * 7').replace('EnvironmentSettings.in_streaming_mode()', settings);
    expect((await runWith(code)).stderr).toMatch(/^ScriptFailed: .*No supported Flink has it. Delete that call/m);
    const { stdout, all } = await runWith(code.replace('.use_blink_planner()', ''));
    expect(stdout, all).toBe('+I[42]');
  });

  test('a program that catches the error of its INSERT is told of that error', async () => {
    const code = (sink: string) =>
      udfProgram('return 1')
        .replace("'connector' = 'print'", sink)
        .replace(/^env.execute_sql\(.*INSERT.*/m, 'try:\n    $&\nexcept Exception:\n    print("failed")');
    expect((await runWith(code("'connector' = 'kafka'"))).stderr).toMatch(
      /caught an error from Flink, .*Add .*flink-sql-connector-kafka/,
    );
    expect((await runWith(code("'connector' = 'print', 'colour' = 'red'"))).stderr).toMatch(
      /caught an error from Flink, .*main.py, line \d+: .*colour/,
    );
  });

  test('only a Beam pipeline is told that Beam is not supported', async () => {
    const beam = await runWith('import apache_beam as beam\nwith beam.Pipeline() as p:\n    p | beam.Create([1])');
    expect(beam.stderr).toContain('Apache Beam pipelines are not supported');
    expect(beam.stderr).not.toContain('Call execute()');
    const forgetful = streamProgram('env.from_collection([1]).map(lambda n: n).print()').replace('env.execute()', '');
    expect((await runWith(forgetful)).stderr).toContain('Call execute()');
  });
});

test.each(['requirements', 'files'])(
  "a JAR that a wheel in python.%s puts into pyflink/lib is Flink's",
  async (field) => {
    const jar = readFileSync(fileURLToPath(await jarOf('Shout')));
    const files = { 'pyflink/lib/shout.jar': jar, 'pyflink/shouting/__init__.py': 'CLASS = "example.Shout"' };
    const packed = await wheel('shouting', '1', { files });
    const before = 'from pyflink.shouting import CLASS\nenv.create_java_temporary_function("shout", CLASS)';
    const code = udfProgram('return "a"', { before }).replace('SELECT work(n)', 'SELECT shout(work(n))');
    const python =
      field === 'files'
        ? { files: Object.entries(packed).map(([name, content]) => fileSource(name, content)) }
        : { requirements: { packages: ['shouting'], cacheDir: folderSource(packed) } };
    expect(await output(scriptSpec(code, { python }))).toEqual(['+I[A!]']);
  },
);

test('a SQL file beside its manifest is run and sent, with its function and a file of an odd name', async () => {
  const cwd = scratch({
    'job.yaml': yamlOf(jobManifest('query', { job: { sql: 'q.sql' } })),
    'a:b.txt': 'odd',
    'functions.py':
      'from pyflink.table.udf import udf\nread = udf(lambda name: open(name).read(), result_type="STRING")',
    'q.sql': `CREATE TEMPORARY FUNCTION read_file AS 'functions.read' LANGUAGE PYTHON;
      CREATE TABLE sink (s STRING) WITH ('connector' = 'print');
      INSERT INTO sink SELECT read_file(name) FROM (VALUES ('a:b.txt')) AS names(name);`,
  });
  for (const { stdout, all } of [
    await pyflinkctl(['run', '-f', 'job.yaml'], { cwd }),
    await runSubmitted(cwd, '-f job.yaml'),
  ])
    expect(stdout, all).toBe('+I[odd]');
  expect((await run({ job: { sql: 'q.sql' } })).stderr).toMatch(/^EntryPointNotFound: .* --project FOLDER/m);
});
