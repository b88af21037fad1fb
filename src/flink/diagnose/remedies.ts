// What to do about the errors whose cause is not in the line that raised them.
import { foundFileMarkSchema } from '../../formats/python/variables.js';
import { ADD_THE_MODULE } from '../../messages/missing-module.js';
import { addTheLibraries, MISSING_LIBRARY } from '../../messages/system-library.js';
import { isBefore } from '../../values/versions.js';

const IN_JAVA = /FileNotFoundException: File (?![/~]|\w+:).+ does not exist/;
/** A relative path that was not found, with the note that the job has the file at another relative path. */
const IN_PYTHON = new RegExp(`FileNotFoundError: .*${foundFileMarkSchema.value.replace('(', '\\(')}[^/].*\\): '[^/~]`);

/** A program whose author runs it from its own folder does not find its files from the project's root. */
export const missingFileRemedy = (error: string): string | undefined =>
  IN_JAVA.test(error) || IN_PYTHON.test(error)
    ? "A relative path starts at the job's working directory. Correct the path, or name the folder that the program is meant to run in with spec.python.project.workingDir, or with pyflinkctl, --working-dir."
    : undefined;

const CLASS_OF_SCRIPT =
  /Can't pickle <class '__main__\.(\w+)'>|Can't get attribute '(\w+)' on <module '(?:__main__|pyflink\.)/;
const LACKING_IN_PYFLINK =
  /AttributeError: (type object )?'(\w*Environment\w*|\w*Stream|Table\w*|Builder|\w+Config)' (object )?has no attribute|ImportError: cannot import name '\w+' from 'pyflink/;

const ONE_PLANNER = 'Delete that call: Flink has only one planner now.';
const AS_DDL = 'Declare the table with CREATE TABLE in execute_sql(), or with a TableDescriptor.';
const AS_BATCH = 'Use TableEnvironment.create(EnvironmentSettings.in_batch_mode()).';

/** What old programs call and PyFlink lost before 1.17, by Python's error for it. An older image would not help. */
const LONG_GONE: [error: RegExp, remedy: string][] = [
  [/has no attribute '(use_(blink|old|any)_planner|is_blink_planner)'/, ONE_PLANNER],
  [/TableEnvironment' object has no attribute 'connect'/, AS_DDL],
  [
    /cannot import name '(Kafka|FileSystem|Elasticsearch|HBase|OldCsv|Csv|Json|Avro)' from 'pyflink\.table\.descriptors'/,
    AS_DDL,
  ],
  [/TableEnvironment' object has no attribute 'sql_update'/, 'Call execute_sql() in its place.'],
  [
    /TableEnvironment' object has no attribute 'execute'/,
    'Delete that call: execute_sql() and execute_insert() start the job.',
  ],
  [/TableEnvironment' object has no attribute 'insert_into'/, "Call the table's execute_insert() in its place."],
  [/cannot import name 'BatchTableEnvironment' from 'pyflink|No module named 'pyflink\.dataset'/, AS_BATCH],
];

/** The remedy for an error about a part of PyFlink that no supported Flink has. */
function longGoneRemedy(error: string): string | undefined {
  const [, remedy] = LONG_GONE.find(([pattern]) => pattern.test(error)) ?? [];
  return remedy && `No supported Flink has it. ${remedy}`;
}

export function pythonRemedy(error: string, flinkVersion: string): string | undefined {
  const [, written, read] = CLASS_OF_SCRIPT.exec(error) ?? [];
  const name = written ?? read;
  if (name)
    return `Workers pickle what they keep in state, and cannot import the script. Move ${name} into a module beside it, and import it from there.`;
  const gone = longGoneRemedy(error);
  if (gone) return gone;
  if (LACKING_IN_PYFLINK.test(error) && !isBefore(flinkVersion, '2.0'))
    return 'Check its spelling. If the program was written for Flink 1, whose deprecated calls Flink 2 removed, use an image with Flink 1.20, or with pyflinkctl run, --flink-version 1.20.';
  if (/^(bdb\.)?BdbQuit\b/.test(error))
    return 'A breakpoint has a prompt only under pyflinkctl run. Remove it, or set the variable PYTHONBREAKPOINT to 0.';
  const library = MISSING_LIBRARY.exec(error)?.[1];
  if (library) return `The image lacks that system library. ${addTheLibraries([library])}`;
  if (error.includes('ModuleNotFoundError: No module named')) return ADD_THE_MODULE;
  return missingFileRemedy(error);
}
