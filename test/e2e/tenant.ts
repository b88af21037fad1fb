// A member of an application team, who holds the role `edit` in one namespace and nothing else.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { execa } from 'execa';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { clusterEnv, kubeconfigFile } from '../cluster/tools.js';
import { debianProgram } from '../support/debian.js';
import { inProject } from '../support/paths.js';
import { scratch } from '../support/scratch.js';
import { eventually } from '../support/wait.js';
import type { Namespace } from './namespace.js';

/** Returns the variables with which kubectl, Helm and pyflinkctl act as them. */
export async function tenantOf(ns: Namespace) {
  await ns.kubectl('create', 'serviceaccount', 'developer');
  await ns.kubectl('create', 'rolebinding', 'developer', '--clusterrole=edit', `--serviceaccount=${ns.name}:developer`);
  const token = await ns.kubectl('create', 'token', 'developer');
  const { clusters } = parse(readFileSync(kubeconfigFile, 'utf8')) as { clusters: [{ name: string }] };
  const config = {
    clusters,
    users: [{ name: 'developer', user: { token } }],
    contexts: [{ name: 'team', context: { cluster: clusters[0].name, user: 'developer', namespace: ns.name } }],
    'current-context': 'team',
  };
  return { ...clusterEnv, KUBECONFIG: path.join(scratch({ config: JSON.stringify(config) }), 'config') };
}

/** What the sample program of the job chart has printed after this label, once there are some. */
export const countsOf = (logs: () => Promise<string>, label: string) =>
  eventually(async () => {
    const counts = (await logs()).match(new RegExp(`(?<=^${label}: )\\d+`, 'gm'))?.map(Number) ?? [];
    expect(counts.length).toBeGreaterThan(1);
    return counts;
  });

const asLua = (value: unknown): string => {
  if (typeof value !== 'object' || !value) return typeof value === 'string' ? `[==[${value}]==]` : String(value);
  const entries = Object.entries(value).map(
    ([key, child]) => `${Array.isArray(value) ? '' : `[ ${asLua(key)} ] = `}${asLua(child)}`,
  );
  return `{ ${entries.join(', ')} }`;
};

/** What the example's script tells Argo CD of this resource, in the Lua that Argo CD speaks. */
export async function argoHealth(resource: object) {
  const { data } = parse(readFileSync(inProject('examples/gitops/argocd.yaml'), 'utf8')) as {
    data: Record<string, string>;
  };
  const input = `obj = ${asLua(resource)}\nprint((function() ${Object.values(data).join()} end)().status)`;
  return (await execa({ input })`${await debianProgram('lua5.1')} -`).stdout;
}
