// Picks out of a TaskManager's log what the job's own Python functions printed and logged.

const RECORD = /^\d{4}-\d\d-\d\d [\d:,]+ (\w+) +(.*)$/;
/** Later Flinks have one logger for all of Python. Earlier ones name the logger after the line of code. */
const FROM_PYTHON = /^(?:PythonWorker - (\S+\.py:\d+) |(\S+\.py:\d+) - )(.*)$/;
const PRINTED = '/beam_sdk_worker_main.py:';
const LIBRARY = /\/(apache_beam|pyflink\/fn_execution)\//;

export interface WorkerLine {
  stream: 'stdout' | 'stderr';
  text: string;
}

/** Returns a function to call with each line in turn. */
export function workerOutputFilter(): (line: string) => WorkerLine | undefined {
  let stream: WorkerLine['stream'] | undefined;
  return (line) => {
    const [, level, rest = ''] = RECORD.exec(line) ?? [];
    // A further line of the last record.
    if (!level) return stream && { stream, text: line };
    const [, later, earlier, text = ''] = FROM_PYTHON.exec(rest) ?? [];
    const place = later ?? earlier ?? '';
    if (place.includes(PRINTED)) {
      stream = level === 'INFO' ? 'stdout' : 'stderr';
      return { stream, text };
    }
    stream = place && !LIBRARY.test(place) ? 'stderr' : undefined;
    return stream && { stream, text: `${level} ${text}` };
  };
}
