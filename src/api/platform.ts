// What a platform's team sets for jobs: defaults for what a spec leaves out, and limits on what a spec may ask for.
import { z } from 'zod';
import { podTemplate, quantity, texts } from './spec/pod-fields.js';
import { stateUrl } from './spec/policy.js';
import { flinkConfiguration, keysOwnedByStorage } from './spec/settings.js';
import { httpUrl } from './spec/source.js';

/** The empty string means "not set", because Helm's values have no other way to unset a string. */
const orBlank = <Schema extends z.ZodType>(schema: Schema): z.ZodUnion<[Schema, z.ZodLiteral<''>]> =>
  z.union([schema, z.literal('')]);

export const defaultsSchema = z
  .strictObject({
    image: z.string(),
    storageUrl: orBlank(stateUrl),
    indexUrl: orBlank(httpUrl),
    condaMirror: orBlank(httpUrl),
    mavenRepository: orBlank(httpUrl),
    proxy: z.strictObject({ url: orBlank(httpUrl), except: z.array(z.string()) }).partial(),
    caBundle: z.string(),
    flinkConfiguration: flinkConfiguration.superRefine((map, context) => {
      for (const key of keysOwnedByStorage(map))
        context.addIssue({ code: 'custom', path: [key], message: 'use storageUrl' });
    }),
    podTemplate,
    metrics: z.boolean(),
    fixedUser: z.boolean(),
  })
  .partial();

const patterns = z.array(z.string().regex(/^[-\w.:/@*$]+$/, 'must be a name, in which * is a wildcard'));

export const limitsSchema = z
  .strictObject({
    images: patterns,
    sourceHosts: patterns,
    serviceAccounts: patterns,
    ingressHosts: patterns,
    maxParallelism: z.int().min(0),
    maxCpu: orBlank(z.union([quantity, z.number().positive()])),
    maxMemory: orBlank(quantity),
    fixedFlinkKeys: patterns,
    hostPaths: patterns,
    hostNamespaces: z.boolean(),
    privileged: z.boolean(),
    capabilities: patterns,
  })
  .partial();

export const cacheSchema = z
  .strictObject({
    volume: z.looseObject({ persistentVolumeClaim: z.looseObject({ claimName: z.string() }).optional() }),
    sizePerNamespace: quantity,
  })
  .partial();

/** These settings exist once for the whole platform, and each namespace may override them. */
export const tenancySchema = z
  .strictObject({ defaults: defaultsSchema, limits: limitsSchema, cache: cacheSchema })
  .partial();

export const labelSelectorSchema = z
  .strictObject({
    matchLabels: texts,
    matchExpressions: z.array(
      z.strictObject({
        key: z.string(),
        operator: z.enum(['In', 'NotIn', 'Exists', 'DoesNotExist']),
        values: z.array(z.string()).optional(),
      }),
    ),
  })
  .partial();

/** Which jobs an operator looks after. */
export const watchSchema = z.strictObject({ namespaces: z.array(z.string()), selector: labelSelectorSchema }).partial();

/** NetworkPolicy peers. */
const peers = z.array(z.looseObject({}));

export const networkSchema = z
  .strictObject({
    enabled: z.boolean(),
    uiFrom: peers,
    metricsFrom: peers,
    openPorts: z.array(z.int().min(1).max(65535)),
  })
  .partial();

export type Defaults = z.output<typeof defaultsSchema>;
export type PlatformLimits = z.output<typeof limitsSchema>;
export type Tenancy = z.output<typeof tenancySchema>;
export type LabelSelector = z.output<typeof labelSelectorSchema>;
export type Watch = z.output<typeof watchSchema>;
