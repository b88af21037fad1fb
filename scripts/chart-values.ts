// The values of the two charts. Their values.yaml files say what each means.
import { z } from 'zod';
import { networkSchema, tenancySchema, watchSchema } from '../src/api/platform.js';

const texts = z.record(z.string(), z.string());
const anyMap = z.looseObject({});
const toggle = z.strictObject({ enabled: z.boolean() }).partial();

/** What a parent chart passes down. */
const inherited = { global: anyMap, enabled: z.boolean() };

export const operatorValues = z
  .strictObject({
    ...inherited,
    image: z
      .strictObject({
        repository: z.string().min(1),
        tag: z.union([z.string(), z.number()]),
        digest: z.string().regex(/^(sha256:[0-9a-f]{64})?$/),
        pullPolicy: z.enum(['Always', 'IfNotPresent', 'Never']),
      })
      .partial(),
    imagePullSecrets: z.array(z.strictObject({ name: z.string() })),
    watch: watchSchema,
    ...tenancySchema.shape,
    namespaces: z.record(z.string(), tenancySchema),
    networkPolicy: networkSchema,
    crd: z.strictObject({ install: z.boolean() }).partial(),
    admissionPolicy: toggle,
    userRoles: toggle,
    monitoring: z
      .strictObject({ podMonitors: z.boolean(), alerts: z.boolean(), dashboard: z.boolean(), labels: texts })
      .partial(),
    replicas: z.int().min(0),
    podDisruptionBudget: toggle.extend({ maxUnavailable: z.union([z.int(), z.string()]).optional() }),
    logLevel: z.enum(['debug', 'info', 'warn', 'error']),
    resources: anyMap,
    nodeSelector: texts,
    tolerations: z.array(anyMap),
    affinity: anyMap,
    topologySpreadConstraints: z.array(anyMap),
    priorityClassName: z.string(),
    podAnnotations: texts,
    podLabels: texts,
  })
  .partial();

/** The API server checks the spec, once the chart has completed it. */
export const jobValues = z
  .strictObject({ ...inherited, name: z.string(), labels: texts, annotations: texts, files: texts, spec: anyMap })
  .partial();
