// Holds a spec to the platform's limits. The chart's admission policy is its twin, and one table of cases tests both.
import { z } from 'zod';
import { MAIN_CONTAINER } from '../../api/identity.js';
import { podKindsOf } from '../../api/pod-kinds.js';
import { addressOf } from '../../api/spec/ingress.js';
import type { PlatformLimits } from '../../api/platform.js';
import type { PodTemplate } from '../../api/spec/pod-fields.js';
import { isAmong } from '../../values/patterns.js';
import { parseQuantity } from '../../values/quantity.js';
import { sourcesOf } from '../../formats/revision.js';
import { flatten } from '../../api/spec/settings.js';
import type { Spec } from '../../api/spec/spec.js';
import { listed } from '../../values/suggest.js';
import { factsOf } from '../../dependencies/sources/kinds.js';
import { resourcesOf } from '../../flink/launch/memory.js';
import type { Owner } from '../../resources/objects.js';

const ANY = ['*'];

/** A value of the wrong type is left to the API server, which refuses the pod. */
const lax = <Schema extends z.ZodType>(schema: Schema): z.ZodCatch<z.ZodOptional<Schema>> =>
  schema.optional().catch(undefined);

const amounts = lax(z.record(z.string(), z.unknown()));
const resources = lax(z.object({ requests: amounts, limits: amounts }));

const container = z.object({
  name: z.string(),
  image: lax(z.string()),
  resources,
  ports: lax(z.array(z.object({ hostPort: z.unknown().optional() }).catch({}))),
  securityContext: lax(
    z.object({
      privileged: z.unknown().optional(),
      capabilities: lax(z.object({ add: lax(z.array(z.coerce.string())) })),
    }),
  ),
});

const volume = z.object({
  hostPath: lax(z.object({ path: z.coerce.string() })),
  image: lax(z.object({ reference: z.string() })),
});

const pod = z.looseObject({
  containers: z.array(container).default([]),
  initContainers: z.array(container).default([]),
  volumes: z.array(volume).default([]),
  resources,
  serviceAccountName: lax(z.string()),
  serviceAccount: lax(z.string()),
});

const onlyFrom = (what: string, names: (string | undefined)[], patterns: string[]): string[] =>
  [...new Set(names)]
    .filter((name) => name !== undefined && !isAmong(name, patterns))
    .map((name) => `the ${what} "${name ?? ''}" is not allowed (allowed: ${listed(patterns)})`);

const at = (field: string, violations: string[]): string[] => violations.map((each) => `${field}: ${each}`);

function hostsIn(spec: Spec): string[] {
  const { indexUrl, extraIndexUrls = [], packages = [] } = spec.python.requirements ?? {};
  const ofSources = sourcesOf(spec).flatMap(({ source }) => factsOf(source).addresses);
  return (
    [...ofSources, indexUrl, ...extraIndexUrls, ...packages, ...(spec.classpaths ?? [])]
      .flatMap((text) => text?.toLowerCase().match(/[a-z0-9]+:\/+[^/?#\s]+/g) ?? [])
      .filter((start) => !/^file:|^hdfs:(\/|\/\/\/+)[^/]/.test(start))
      .map((start) => start.replace(/^[^/]*\/+/, ''))
      // Clients differ on where a backslash ends the host, so such an address stays whole, and matches no host.
      .map((address) => (address.includes('\\') ? `/${address}` : address.replace(/^.*@|:\d+$/g, '')))
  );
}

function excesses(asked: z.output<typeof resources>[], { maxCpu, maxMemory }: PlatformLimits): string[] {
  const lists = asked.flatMap((each) => [each?.requests, each?.limits]);
  return Object.entries({ cpu: maxCpu, memory: maxMemory }).flatMap(([name, most]) => {
    const values = lists.map((list) => list?.[name]).filter((value) => value !== undefined && value !== null);
    // A value that cannot be parsed counts as too much, since Kubernetes might accept it.
    const over = values.map(String).find((value) => most && !(parseQuantity(value) <= parseQuantity(most)));
    return over ? [`${name} of ${over} is not allowed (the most for a container: ${most ?? ''})`] : [];
  });
}

function inTemplate(template: PodTemplate | undefined, limits: PlatformLimits): string[] {
  const spec = pod.parse(template?.spec ?? {});
  const containers = [...spec.containers, ...spec.initContainers];
  // The main container's image is not checked, since spec.image replaces it.
  const sidecars = [...spec.containers.filter(({ name }) => name !== MAIN_CONTAINER), ...spec.initContainers];
  const images = [...sidecars.map(({ image }) => image), ...spec.volumes.map(({ image }) => image?.reference)];
  const ofHost = [
    ...['hostNetwork', 'hostPID', 'hostIPC'].filter((field) => spec[field]),
    ...(containers.some(({ ports }) => ports?.some(({ hostPort }) => hostPort)) ? ['hostPort'] : []),
  ];
  const privileged = containers.filter(({ securityContext }) => securityContext?.privileged);
  const capabilities = containers.flatMap(({ securityContext }) => securityContext?.capabilities?.add ?? []);
  const hostPaths = spec.volumes.map(({ hostPath }) => hostPath?.path);
  return [
    ...onlyFrom('image', images, limits.images ?? ANY),
    ...onlyFrom('service account', [spec.serviceAccountName, spec.serviceAccount], limits.serviceAccounts ?? ANY),
    ...onlyFrom('hostPath', hostPaths, limits.hostPaths ?? []),
    ...onlyFrom('capability', capabilities, limits.capabilities ?? []),
    ...(limits.hostNamespaces ? [] : ofHost.map((field) => `${field} is not allowed`)),
    ...(limits.privileged ? [] : privileged.map(({ name }) => `the privileged container "${name}" is not allowed`)),
    ...excesses([spec.resources, ...containers.map((each) => each.resources)], limits),
  ];
}

/** Each spare TaskManager counts as one of parallelism, so that the limit still bounds a job's TaskManagers. */
export function parallelismViolations(
  { job, taskManager: { spares } }: Spec,
  { maxParallelism: most }: PlatformLimits,
): string[] {
  if (!most || job.parallelism + spares <= most) return [];
  const also = spares > 0 ? ` plus ${spares} in spec.taskManager.spares` : '';
  return [`spec.job.parallelism: ${job.parallelism}${also} is not allowed (the most: ${most})`];
}

export function ingressViolations({ ingress }: Spec, limits: PlatformLimits, owner: Owner): string[] {
  const hosts = ingress ? [addressOf(ingress, owner).host] : [];
  return at('spec.ingress.template', onlyFrom('ingress host', hosts, limits.ingressHosts ?? ANY));
}

/** Checks the fields that make up a revision. Each message begins with the name of its field. */
export function revisionViolations(spec: Spec, limits: PlatformLimits): string[] {
  const { images = ANY, serviceAccounts = ANY, sourceHosts = ANY, fixedFlinkKeys = [] } = limits;
  const allowedHosts = sourceHosts.map((each) => each.toLowerCase());
  const fixed = Object.keys(flatten(spec.flinkConfiguration))
    .filter((key) => isAmong(key, fixedFlinkKeys))
    .map((key) => `the option "${key}" is not allowed (the platform has fixed it)`);
  return [
    ...at('spec.image', onlyFrom('image', [spec.image], images)),
    ...at('spec.serviceAccountName', onlyFrom('service account', [spec.serviceAccountName], serviceAccounts)),
    ...at('spec', onlyFrom('source host', hostsIn(spec), allowedHosts)),
    ...at('spec.flinkConfiguration', fixed),
    ...podKindsOf(spec).flatMap(({ field, roles }) =>
      at(`spec.${field}.resources`, excesses([resourcesOf(spec, roles[0])], limits)),
    ),
    ...at('spec.podTemplate', inTemplate(spec.podTemplate, limits)),
    ...podKindsOf(spec)
      .flatMap(({ templates }) => templates)
      .flatMap((field) => at(`spec.${field}.podTemplate`, inTemplate(spec[field].podTemplate, limits))),
  ];
}
