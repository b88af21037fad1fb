// Finds the cluster as kubectl does, and turns the API server's refusals into messages for the user.
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { codeOf, messageOf } from '../../api/status/failure.js';
import { KIND, LABELS, type Role } from '../../api/identity.js';
import { podKindOf } from '../../api/pod-kinds.js';
import { listed, nearMatches } from '../../values/suggest.js';
import { proxyByRules, type ProxyRules } from '../../dependencies/sources/proxy-rules.js';
import { ApiError, hasStatus, KubeClient } from '../../kube/client.js';
import type { Pod, PyFlinkJob } from '../../kube/kinds.js';
import { CommandError, UsageError } from '../errors.js';
import type { Terminal } from '../terminal.js';
import { ExecPlugin, type ExecSettings } from './exec-plugin.js';

export const MANAGER = 'pyflinkctl';
/** How often a request is tried again after a 429, which is as often as kubectl does. */
const THROTTLED_RETRIES = 10;
const KUBECTL_PROXY_RULES: ProxyRules = {
  proxy: (scheme) => [`${scheme.toUpperCase()}_PROXY`, `${scheme}_proxy`],
  exceptions: ['NO_PROXY', 'no_proxy'],
  alwaysDirect: ['localhost', '127.0.0.0/8', '::1'],
  dotIncludesDomain: false,
};

export interface ConnectionOptions {
  namespace?: string;
  context?: string;
  kubeconfig?: string;
}

/** What a command on a job works with. */
export interface CommandContext {
  cluster: Cluster;
  terminal: Terminal;
}

/** The proxy for an API server, by kubectl's rules. */
export const proxyFor = (server: string, env: NodeJS.ProcessEnv): string | undefined =>
  URL.canParse(server) ? proxyByRules(new URL(server), env, KUBECTL_PROXY_RULES) : undefined;

/** Merges the kubeconfig files. Where several define a cluster, user or context of one name, the first file wins. */
function readConfig({ kubeconfig }: ConnectionOptions, env: NodeJS.ProcessEnv): KubeConfig {
  const named = kubeconfig ? [kubeconfig] : env.KUBECONFIG?.split(path.delimiter).filter(Boolean);
  const files = named?.length ? named : [path.join(homedir(), '.kube/config')];
  const config = new KubeConfig();
  const parts = files.filter(existsSync).map((file) => {
    const part = new KubeConfig();
    try {
      part.loadFromFile(file);
    } catch (error) {
      throw new UsageError(`${file} is no kubeconfig: ${messageOf(error).split('\n')[0] ?? ''}`);
    }
    return part;
  });
  if (parts.length > 0) {
    config.loadFromOptions({
      clusters: parts.flatMap((part) => part.getClusters()),
      users: parts.flatMap((part) => part.getUsers()),
      contexts: parts.flatMap((part) => part.getContexts()),
      currentContext: parts.map((part) => part.getCurrentContext()).find(Boolean),
    });
  } else if (!named?.length && env.KUBERNETES_SERVICE_HOST) config.loadFromCluster();
  else throw new UsageError(`There is no kubeconfig at ${files.join(', ')}. Set KUBECONFIG, or give --kubeconfig.`);
  return config;
}

/** Adds what kubectl does and client-node does not: the proxy variables, and a credential plugin that can prompt. */
function reachAsKubectl(config: KubeConfig, env: NodeJS.ProcessEnv): void {
  const cluster = config.getCurrentCluster();
  const user = config.getCurrentUser();
  if (!cluster) return;
  config.clusters = [{ ...cluster, proxyUrl: cluster.proxyUrl ?? proxyFor(cluster.server, env) }];
  if (!user?.exec) return;
  config.users = [{ ...user, exec: undefined }];
  config.addAuthenticator(new ExecPlugin(user.exec as ExecSettings, cluster, env));
}

export class Cluster {
  readonly api: KubeClient;

  private constructor(
    readonly config: KubeConfig,
    readonly namespace: string,
  ) {
    this.api = new KubeClient(config, { manager: MANAGER, throttledRetries: THROTTLED_RETRIES });
  }

  static async use<T>(
    options: ConnectionOptions,
    env: NodeJS.ProcessEnv,
    work: (cluster: Cluster) => Promise<T>,
  ): Promise<T> {
    const config = readConfig(options, env);
    const name = options.context ?? config.getCurrentContext();
    config.setCurrentContext(name);
    const context = config.getContextObject(name);
    const server = config.getCurrentCluster()?.server;
    if (!context || !server) {
      const known = listed(config.getContexts().map((each) => each.name));
      throw new UsageError(
        `The kubeconfig has no ${name ? `context "${name}"` : 'current context'}. Give --context one of: ${known}.`,
      );
    }
    reachAsKubectl(config, env);
    await config.applyToHTTPSOptions({}).catch((error: unknown) => {
      throw new CommandError(`The credentials of the context "${name}" cannot be had: ${messageOf(error)}`);
    });
    try {
      return await work(new Cluster(config, options.namespace ?? context.namespace ?? 'default'));
    } catch (error) {
      throw explained(error, server, config.getCurrentCluster()?.proxyUrl);
    }
  }

  find(name: string): Promise<PyFlinkJob | undefined> {
    return this.api.get({ kind: KIND, namespace: this.namespace, name: encodeURIComponent(name) });
  }

  async jobs(ofAllNamespaces = false): Promise<PyFlinkJob[]> {
    const namespace = ofAllNamespaces ? undefined : this.namespace;
    return (await this.api.list<PyFlinkJob>({ kind: KIND, namespace })).items ?? [];
  }

  /** The job with a name, which may be written as kubectl's pfj/NAME. Throws with a hint if there is none. */
  async job(given: string): Promise<PyFlinkJob> {
    const name = given.replace(/^(pfj|pyflinkjobs?)[.\w]*\//i, '');
    const job = name && (await this.find(name));
    if (job) return job;
    const names = (await this.jobs()).map(({ metadata }) => metadata.name);
    const [nearest] = nearMatches(name, names);
    const hint = nearest ? `Did you mean ${nearest}?` : `It has ${listed(names)}; -n picks another.`;
    throw new UsageError(`There is no PyFlinkJob "${name}" in the namespace ${this.namespace}. ${hint}`);
  }

  /** Patches a job's spec. The uid keeps the patch from reaching a later job of the same name. */
  async patch(
    { metadata: { name, uid } }: PyFlinkJob,
    spec: object,
    annotations: Record<string, string> = {},
  ): Promise<PyFlinkJob> {
    const reference = { kind: KIND, namespace: this.namespace, name } as const;
    return (await this.api.mergePatch(reference, { metadata: { uid, annotations }, spec })) as PyFlinkJob;
  }

  async pods({ metadata }: PyFlinkJob): Promise<Pod[]> {
    const query = { labelSelector: `${LABELS.uid}=${metadata.uid}` };
    return (await this.api.list<Pod>({ kind: 'Pod', namespace: this.namespace, query })).items ?? [];
  }

  /** The names of the current run's running pods in a role. Throws if there are none. */
  async runningPods(name: string, role: Role): Promise<string[]> {
    const job = await this.job(name);
    const [component] = podKindOf(job.status?.run ?? {}, role).roles;
    const pods = (await this.pods(job)).filter(
      ({ metadata: { labels = {}, deletionTimestamp }, status }) =>
        labels[LABELS.component] === component &&
        labels[LABELS.run] === String(job.status?.run?.number) &&
        status?.phase === 'Running' &&
        !deletionTimestamp,
    );
    if (pods.length > 0) return pods.map(({ metadata }) => metadata.name);
    const what = role === 'jobmanager' ? 'JobManager' : 'TaskManager';
    throw new CommandError(`${name} has no running ${what} now. See: pyflinkctl status ${name}`);
  }
}

function explained(error: unknown, server: string, proxy?: string): unknown {
  if (!(error instanceof ApiError)) {
    // System errors have a code. A proxy's refusal to connect has none, and is known by its message.
    if (!codeOf(error) && !messageOf(error).startsWith('Bad response: ')) return error;
    const way = proxy ? ` through the proxy ${new URL(proxy).host}` : '';
    return new CommandError(`The cluster at ${server} cannot be reached${way}: ${messageOf(error)}`);
  }
  const unknown = /\.(spec\.\S+): field not declared in schema/.exec(error.message)?.[1];
  if (unknown)
    return new UsageError(`The cluster's operator is too old to know ${unknown}. Upgrade it, or do without.`);
  const denial = /denied request: (.*)/s.exec(error.message)?.[1];
  if (denial ?? hasStatus(error, 400, 413, 422))
    return new UsageError(`The cluster refuses the job: ${denial ?? error.message}`);
  if (hasStatus(error, 401))
    return new CommandError(`The cluster at ${server} refuses your credentials. Log in again.`);
  if (hasStatus(error, 404) && !error.message.includes('"'))
    return new CommandError(`The cluster at ${server} does not know PyFlinkJobs. Install the operator first.`);
  return new CommandError(`The cluster says: ${error.message}`);
}
