// Picks out of Flink's logs what the job's own Python printed and logged.
import { udfExceptionIn } from './udf-failure.js';

const RECORD = /^\d{4}-\d\d-\d\d [\d:,]+ (\w+) +(.*)$/;
/** A line from a Python worker. Its logger is PythonWorker in later Flinks, and the line of code in earlier ones. */
const FROM_PYTHON = /^(?:PythonWorker - (\S+\.py:\d+) |(\S+\.py:\d+) - )(.*)$/;
const PRINTED = '/beam_sdk_worker_main.py:';
const LIBRARY = /\/(apache_beam|pyflink\/fn_execution)\//;

export interface WorkerLine {
  stream: 'stdout' | 'stderr';
  text: string;
}

/** Lines that Java and Flink's start scripts print, and that are no output of the job's. */
export const JAVA_CHATTER =
  /^(Starting (standalonejob|taskexecutor) as a console application|WARNING: (Unknown module|package \S+ not in|A terminally|System::setS|Please consider|sun\.)|SLF4J|Picked up \w+_OPTIONS)/;

const TRACEBACK = 'Traceback (most recent call last):';

/** Returns a function to call with each line in turn. */
export function workerOutputFilter(): (line: string) => WorkerLine[] {
  let stream: WorkerLine['stream'] | undefined;
  // Beam's own copy of a function's traceback is left out, since the job's failure has it. So a traceback's first line
  // is held back until its first frame shows whether Beam printed it.
  let undecided: WorkerLine[] = [];
  const pick = (line: string): WorkerLine[] => {
    const [, level, rest = ''] = RECORD.exec(line) ?? [];
    // A line without a time and a level continues the log record before it.
    if (!level) return stream ? [{ stream, text: line }] : [];
    const [, later, earlier, text = ''] = FROM_PYTHON.exec(rest) ?? [];
    const place = later ?? earlier ?? '';
    if (place.includes(PRINTED)) {
      stream = level === 'INFO' ? 'stdout' : 'stderr';
      return [{ stream, text }];
    }
    stream = place && !LIBRARY.test(place) ? 'stderr' : undefined;
    return stream ? [{ stream, text: `${level} ${text.trimEnd()}` }] : [];
  };
  return (line) => {
    if (undecided.length > 0 && !RECORD.test(line) && LIBRARY.test(line)) [stream, undecided] = [undefined, []];
    const lines = [...undecided, ...pick(line)];
    undecided = lines.at(-1)?.text === TRACEBACK ? lines.splice(-1) : [];
    return lines;
  };
}

const FAILED_TASK = /taskmanager\.Task - .* to FAILED with failure cause/;
const JAVA_FRAME = /^\s+at \S+\((?!.*\.py:).*\)/;

/** Gives the Python exception in Flink's record of a failed task, as soon as that exception's last line has come. */
function exceptionFilter(): (line: string) => string[] {
  let record: string[] | undefined;
  return (line) => {
    if (RECORD.test(line)) record = FAILED_TASK.test(line) ? [] : undefined;
    if (!record) return [];
    const isWhole = JAVA_FRAME.test(line) && !JAVA_FRAME.test(record.at(-1) ?? '');
    record.push(line);
    const exception = isWhole ? udfExceptionIn(record.join('\n')) : undefined;
    if (exception) record = undefined;
    return exception?.traceback.split('\n') ?? [];
  };
}

/** What begins a message of Java's own logging, which Beam's gRPC uses, or of a thread that has died. */
const JAVA_MESSAGE = /^\S+ \d\d?, \d{4} \d\d?:\d\d:\d\d(\s[AP]M)? [a-z]+\.\S+( \S+)?$|^Exception in thread "/;
const OF_JAVA_MESSAGE = /^(\t|$|(SEVERE|WARNING|INFO|Caused by): |([a-z]\w*\.){2,}[\w$]+(:|$))/;

export interface PodLine {
  text: string;
  /** Whether Flink has logged it. Any other line was written straight to the pod's output, as by the print sink. */
  isLogged: boolean;
}

/** Filters a pod's log, where the job's own output stands between Flink's records, whose later lines are indented. */
export function podOutputFilter(): (line: string) => PodLine[] {
  const ofWorker = workerOutputFilter();
  const ofException = exceptionFilter();
  let inRecord = false;
  let inJavaMessage = false;
  return (line) => {
    inRecord = RECORD.test(line) || (inRecord && line.startsWith('\t'));
    if (inRecord) {
      const logged = line.replace(/^\t/, '');
      const texts = [...ofWorker(logged).map(({ text }) => text), ...ofException(logged)];
      return texts.map((text) => ({ text, isLogged: true }));
    }
    // Other threads may print between the lines of a stack trace.
    inJavaMessage = JAVA_MESSAGE.test(line) || (inJavaMessage && OF_JAVA_MESSAGE.test(line));
    return inJavaMessage || JAVA_FRAME.test(line) || JAVA_CHATTER.test(line) ? [] : [{ text: line, isLogged: false }];
  };
}
