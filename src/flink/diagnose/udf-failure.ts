// The exception of a Python function, from the Java stack trace that carries it.
import type { Failure } from '../../api/status/failure.js';
import { failureNoteSchema, type FailureNote } from '../../formats/python/records.js';
import { parseJson } from '../../values/json.js';
import { clipped, LONGEST_TRACEBACK } from './java-trace.js';
import { pythonRemedy } from './remedies.js';

const PYTHON_TRACEBACK = /Traceback \(most recent call last\):\n(?:(?: .*)?\n)+\S.*/g;
/** In thread mode the traceback arrives as the frames of a Java exception. */
const EMBEDDED = /pemja\.core\.PythonException: <class '([\w.]+)'>: (.*)((?:\n\s+at .*\.py:\d+\))*)/;
/** The frames of Beam's, PyFlink's and our own worker, which stand above every UDF's. */
const WORKER_FRAME =
  /^ {2}File "(?:[^"]*\/)?(?:apache_beam|pyflink\/fn_execution|operator_records)\/[^"]*".*\n(?: {4}.*\n)*|^ {2}File "<string>".*\n/gm;
const FRAMELESS = /^Traceback .*\n(?=\S)/;
const NOTE = /^ {2}File "[^"]*\/operator_records\/[^"]*", line \d+, in (\{.*\})$/m;
const OWN_FRAME = /^ {2}File "(?![^"]*\/pyflink\/(datastream|table|common)\/)/m;

export interface UdfException {
  /** The traceback's last line. */
  summary: string;
  /** Without the frames of the worker. */
  traceback: string;
  note?: FailureNote;
}

function embeddedTraceback(stack: string): string | undefined {
  const [, type, message = '', calls = ''] = EMBEDDED.exec(stack) ?? [];
  const frames = [...calls.matchAll(/at (.*)\.([^.]+)\(.*:(\d+)\)/g)]
    .map(([, file = '', name = '', line = '']) => `  File "${file}.py", line ${line}, in ${name}\n`)
    .reverse();
  return type && `Traceback (most recent call last):\n${frames.join('')}${type}: ${message}`;
}

export function udfExceptionIn(stack: string): UdfException | undefined {
  const whole = [...stack.matchAll(PYTHON_TRACEBACK)].at(-1)?.[0] ?? embeddedTraceback(stack);
  if (!whole) return undefined;
  return {
    summary: whole.slice(whole.lastIndexOf('\n') + 1),
    traceback: whole.replace(WORKER_FRAME, '').replace(FRAMELESS, '').slice(-LONGEST_TRACEBACK),
    note: parseJson(failureNoteSchema, NOTE.exec(whole)?.[1] ?? ''),
  };
}

function whereItArose({ note, traceback }: UdfException, task?: string): string {
  if (note) return `It is ${note.function}${note.operator ? `, in the operator "${note.operator}"` : ''}.`;
  if (OWN_FRAME.test(traceback)) return 'Its traceback shows where.';
  const place = task ? `, in the task "${task}"` : '';
  return `PyFlink raised that between two calls${place}, as it does when a result does not fit its declared type.`;
}

/** `name` is the job's, if it runs in a cluster. The record itself is private, so the message says only how to see it. */
function aboutRecord({ isKept, notSkipped }: FailureNote, name?: string): string[] {
  return [
    ...(notSkipped ? [`The record was not skipped, since ${notSkipped}.`] : []),
    ...(isKept && name ? [`To see the record, run: pyflinkctl records ${name} --failed`] : []),
  ];
}

export function udfFailure(
  { stack, task }: { stack: string; task?: string },
  { flinkVersion, name }: { flinkVersion: string; name?: string },
): Failure | undefined {
  const exception = udfExceptionIn(stack);
  if (!exception) return undefined;
  const { summary, traceback, note } = exception;
  const remedy = pythonRemedy(summary, flinkVersion);
  const sentences = [
    `A Python function raised ${clipped(summary)}.`,
    ...(remedy ? [remedy] : []),
    ...(remedy && !note ? [] : [whereItArose(exception, task)]),
    ...(note ? aboutRecord(note, name) : []),
  ];
  return { reason: 'UdfFailed', message: sentences.join(' '), traceback };
}
