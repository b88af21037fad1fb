// Cuts Java's stack traces down to what a person reads.

export const LONGEST_TRACEBACK = 8000;
const LONGEST_LINE = 600;
const FIRST_LINES = 6;
const LAST_LINES = 18;
const JAVA_FRAME = /^\s+(at \S+\(.*\).*|\.\.\. \d+ (more|common frames omitted))$\n?/gm;
const FRAME_WITH_LINE = /^\s+at (?:\S*\/)?([^\s/(]+)\((\w+\.(?:java|scala|kt)):(\d+)\)/gm;
/** The packages of Java, of Flink, and of the libraries that connectors commonly use. */
const LIBRARY =
  /^(javax?|jdk|sun|scala|akka|pemja|software\.amazon|oracle|org\.(apache|codehaus|postgresql|rocksdb)|io\.(netty|grpc|debezium)|com\.(sun|amazonaws|esotericsoftware|facebook|fasterxml|google|microsoft|mysql))\./;
const FATAL_RECORD =
  /^.* - (?:Fatal error occurred in the cluster entrypoint|Could not start cluster entrypoint|FATAL: Thread).*\n((?:\t.*\n)+)/m;

interface Frame {
  method: string;
  file: string;
  line: string;
}

export const clipped = (line: string): string => line.slice(0, LONGEST_LINE).trim().replace(/\.$/, '');

export const withoutFrames = (stack: string): string =>
  stack
    .replace(JAVA_FRAME, '')
    // Flink repeats the class of each cause.
    .replace(/^(Caused by: )(\S+: )\2/gm, '$1$2')
    .trimEnd();

/** The last cause in a trace that has no frames, or else the whole text. */
export const rootCauseOf = (causes: string): string =>
  clipped([...causes.matchAll(/^(?:Caused by: )?(\S+(?:Exception|Error)\b.*)/gm)].at(-1)?.[1] ?? causes);

/** The stack trace of the error over which Flink ended its process. The log indents a record's further lines. */
export const fatalErrorIn = (log: string): string | undefined => FATAL_RECORD.exec(log)?.[1]?.replace(/^\t/gm, '');

/** Cuts out the middle of a long trace. Its first lines say what Flink was doing, and its last what went wrong. */
export function screenful(causes: string, frame?: Frame): string {
  const lines = causes.split('\n').filter((line) => line.trim());
  const omitted = lines.length - FIRST_LINES - LAST_LINES;
  if (omitted > 1) lines.splice(FIRST_LINES, omitted, `... ${omitted} more lines are in the JobManager's log`);
  return lines.join('\n') + (frame ? `\n\tat ${frame.method}(${frame.file}:${frame.line})` : '');
}

/** The frame nearest to the root cause that is in the job's own Java, such as a UDF. */
export function userFrame(stack: string): Frame | undefined {
  return stack
    .split(/^Caused by: /m)
    .reverse()
    .flatMap((cause) => [...cause.matchAll(FRAME_WITH_LINE)])
    .map(([, method = '', file = '', line = '']) => ({ method, file, line }))
    .find(({ method }) => !LIBRARY.test(method));
}
