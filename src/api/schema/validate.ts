// Turns a schema's complaints into ones that name the field and the remedy.
import type { z } from 'zod';
import { openApiSchema, type OpenApiSchema } from './crd.js';
import { listed, nearMatches, shortened } from '../../values/suggest.js';

export type FieldPath = (string | number)[];

export interface Problem {
  path: FieldPath;
  message: string;
}

export type Validated<T> = { value: T; problems?: undefined } | { value?: undefined; problems: Problem[] };

/** Far more than any object needs, and far less than would overflow the stack. */
export const MAX_NESTING = 200;
/** Limits the total length of all field paths, since flattening nested settings repeats a key for each value in it. */
const MAX_PATH_CHARACTERS = 64 * 1024 ** 2;
/** The most problems that are reported. Nobody reads more, and each takes time to explain. */
export const MAX_PROBLEMS = 100;

const TYPE_NAMES: Record<string, string> = {
  array: 'a list',
  boolean: 'true or false',
  int: 'a whole number',
  number: 'a whole number',
  object: 'a map',
  record: 'a map',
};

const described = new WeakMap<z.ZodType, OpenApiSchema>();

function schemaAt(schema: z.ZodType, path: FieldPath): OpenApiSchema | undefined {
  if (!described.has(schema)) described.set(schema, openApiSchema(schema));
  return path.reduce<OpenApiSchema | undefined>(
    (parent, step) => (typeof step === 'number' ? parent?.items : parent?.properties?.[step]),
    described.get(schema),
  );
}

/** What a field that takes fractions wants. zod's own words would not tell 70% from 0.7. */
function fractionWanted({ minimum, maximum, default: usual }: OpenApiSchema): string {
  const range = typeof minimum === 'number' && typeof maximum === 'number' ? ` from ${minimum} to ${maximum}` : '';
  return `must be a number${range}${typeof usual === 'number' ? `, such as ${usual}` : ''}`;
}

function explain(issue: z.core.$ZodIssue, schema: z.ZodType): Problem[] {
  const path = issue.path as FieldPath;
  const field = schemaAt(schema, path);
  if (field?.type === 'number') return [{ path, message: fractionWanted(field) }];
  if (issue.code === 'unrecognized_keys') {
    const fields = Object.keys(field?.properties ?? {});
    return issue.keys.slice(0, MAX_PROBLEMS).map((key) => {
      const [nearest] = nearMatches(key, fields);
      const hint = nearest ? `did you mean ${nearest}?` : `the fields here are ${listed(fields, 20)}`;
      return { path: [...path, key], message: `unknown field; ${hint}` };
    });
  }
  if (issue.code !== 'invalid_type') return [{ path, message: issue.message }];
  if (issue.input === undefined) return [{ path, message: 'is required' }];
  if (issue.expected !== 'string')
    return [{ path, message: `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}` }];
  return [{ path, message: typeof issue.input === 'object' ? 'must be text' : 'must be text; put it in quotes' }];
}

/** The API server drops a field that is null, as `args:` with nothing after it is. */
function withoutNulls(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutNulls);
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).filter(([, child]) => child !== null);
  return Object.fromEntries(entries.map(([key, child]) => [key, withoutNulls(child)]));
}

/** Finds input that is too deep or too large. It must run before the functions that recurse without a limit. */
function excessiveNesting(root: unknown): Problem | undefined {
  const path: FieldPath = [];
  let characters = 0;
  const visit = (value: unknown, pathLength: number): string | undefined => {
    if ((characters += pathLength) > MAX_PATH_CHARACTERS)
      return `the full names of the fields add up to more than ${MAX_PATH_CHARACTERS / 1024 ** 2} MiB; use shorter keys`;
    if (typeof value !== 'object' || value === null) return undefined;
    if (path.length >= MAX_NESTING) return `is nested more than ${MAX_NESTING} levels deep; flatten it`;
    for (const [step, child] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
      path.push(step);
      const message = visit(child, pathLength + (typeof step === 'string' ? step.length : 0) + 1);
      if (message) return message;
      path.pop();
    }
    return undefined;
  };
  const message = visit(root, 0);
  return message === undefined ? undefined : { path: path.slice(0, 2), message };
}

export function validate<Schema extends z.ZodType>(schema: Schema, input: unknown): Validated<z.output<Schema>> {
  const excess = excessiveNesting(input);
  if (excess) return { problems: [excess] };
  const result = schema.safeParse(withoutNulls(input), { reportInput: true });
  if (result.success) return { value: result.data };
  const issues = result.error.issues.slice(0, MAX_PROBLEMS);
  return { problems: issues.flatMap((issue) => explain(issue, schema)).slice(0, MAX_PROBLEMS) };
}

export function describeProblem({ path, message }: Problem): string {
  const field = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${shortened(step)}`)).join('');
  return field ? `${field.slice(1)}: ${message}` : message;
}
