// What pyflink_operator_site.py, which runs in each Python of a job, is told and tells.
import { z } from 'zod';

export const siteVariablesSchema = z.object({
  /** The folders that come before the interpreter's own, joined by colons. */
  PYFLINK_IMPORT_ROOTS: z.string().optional(),
  /** The modules that come from the interpreter even if an import root has them, joined by commas. */
  PYFLINK_SHIELDED_MODULES: z.string().optional(),
  PYFLINK_PROJECT_DIR: z.string().optional(),
  /** Where each worker puts the socket through which it is watched. */
  PYFLINK_WATCH_DIR: z.string().optional(),
  /** The folder of the Python helpers. */
  PYFLINK_HELPERS_DIR: z.string().optional(),
  /** Under `pyflinkctl run`: the socket through which a breakpoint reaches the terminal. */
  PYFLINK_PROMPT_SOCKET: z.string().optional(),
});

export type SiteVariables = z.output<typeof siteVariablesSchema>;

/** Opens the note in a FileNotFoundError on where the job has that file. Only text gets through Beam and Flink. */
export const foundFileMarkSchema = z.literal('(the job has ');
