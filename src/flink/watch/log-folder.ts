// What the launcher leaves for us in a JobManager's log folder, which Flink's REST API serves.
import { z } from 'zod';
import { submissionReportSchema, type SubmissionReport } from '../../formats/python/driver.js';
import { decodeDriverReport, type DriverReport } from '../../formats/report.js';
import { parseJson } from '../../values/json.js';
import { DRIVER_REPORT, STATE_WARNING, SUBMISSION_REPORT } from '../launch/launch-plan.js';
import { call, callJson, StartOfText } from './http.js';

const LONGEST_WARNING = 1024;
const LONGEST_SUBMISSION = 256 << 10;

const listing = z.object({ logs: z.array(z.object({ name: z.string() })) });

/** Reads from every JobManager, since any may be the leader, which runs the program. Only `base` must answer. */
const fromEach = <T>(base: string, urls: string[], read: (url: string) => Promise<T>): Promise<(T | undefined)[]> =>
  Promise.all(urls.map((url) => (url === base ? read(url) : read(url).catch(() => undefined))));

/** A standby's report always says `running`, so any other report is the leader's and is preferred. */
export async function readDriver(base: string, urls: string[]): Promise<DriverReport | undefined> {
  const reports = await fromEach(base, urls, async (url) =>
    decodeDriverReport(await call(`${url}/jobmanager/logs/${DRIVER_REPORT}`)),
  );
  const reporting = (state: DriverReport['driver']): DriverReport | undefined =>
    reports.find((each) => each?.driver === state);
  return reporting('failed') ?? reporting('succeeded') ?? reporting('waiting') ?? reports[0];
}

/** Reads a file that the launcher may not have written. */
export async function readIfThere(
  base: string,
  urls: string[],
  file: string,
  most: number,
): Promise<string | undefined> {
  const texts = await fromEach(base, urls, async (url) => {
    // Flink logs an error when it is asked for a missing file, so the list is read first.
    const { logs } = await callJson(`${url}/jobmanager/logs`, listing);
    if (!logs.some(({ name }) => name === file)) return undefined;
    return (await call(`${url}/jobmanager/logs/${file}`, { reader: new StartOfText(most) })).trim();
  });
  return texts.find(Boolean);
}

export const readWarning = (base: string, urls: string[]): Promise<string | undefined> =>
  readIfThere(base, urls, STATE_WARNING, LONGEST_WARNING);

export const readSubmission = async (base: string, urls: string[]): Promise<SubmissionReport | undefined> =>
  parseJson(submissionReportSchema, (await readIfThere(base, urls, SUBMISSION_REPORT, LONGEST_SUBMISSION)) ?? '');
