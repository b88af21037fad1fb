// A real Prometheus on loopback, which finds its targets as the chart's PodMonitors say and reaches them through kubectl.
import path from 'node:path';
import { execa } from 'execa';
import { stringify } from 'yaml';
import { binFolder, kubeconfigFile } from '../cluster/tools.js';
import { serve } from '../integration/servers/process.js';
import { debianProgram } from '../support/debian.js';
import { freePort, scratch } from '../support/scratch.js';

export interface Monitoring {
  kind: string;
  metadata: { name: string; namespace: string };
  data?: Record<string, string>;
  spec: {
    groups?: object[];
    selector: { matchLabels: Record<string, string> };
    namespaceSelector?: { matchNames: string[] };
    podTargetLabels?: string[];
    podMetricsEndpoints: [{ port: string; honorLabels?: boolean }];
  };
}

const META = '__meta_kubernetes_';
const labelName = (label: string) => label.replace(/\W/g, '_');

function scrapeConfig({ metadata, spec }: Monitoring, proxy: string) {
  const [{ port, honorLabels }] = spec.podMetricsEndpoints;
  const keep = (label: string, regex: string) => ({ action: 'keep', source_labels: [META + label], regex });
  const copy = (label: string, target_label: string) => ({ source_labels: [META + label], target_label });
  const names = spec.namespaceSelector?.matchNames ?? [metadata.namespace];
  return {
    job_name: metadata.name,
    honor_labels: honorLabels,
    kubernetes_sd_configs: [{ role: 'pod', api_server: `http://${proxy}`, namespaces: { names } }],
    relabel_configs: [
      ...Object.entries(spec.selector.matchLabels).map(([label, value]) => keep(`pod_label_${labelName(label)}`, value)),
      keep('pod_container_port_name', port),
      copy('namespace', 'namespace'),
      copy('pod_name', 'instance'),
      ...(spec.podTargetLabels ?? []).map((label) => copy(`pod_label_${labelName(label)}`, labelName(label))),
      {
        source_labels: ['namespace', 'pod_name', 'pod_container_port_number'].map((label) => META + label),
        regex: '(.*);(.*);(.*)',
        replacement: '/api/v1/namespaces/$1/pods/$2:$3/proxy/metrics',
        target_label: '__metrics_path__',
      },
      { target_label: '__address__', replacement: proxy },
    ],
  };
}

/** Returns a function that asks its API. */
export async function startPrometheus(objects: Monitoring[]) {
  const [proxyPort, port] = [await freePort(), await freePort()];
  await serve([path.join(binFolder, 'kubectl'), `--kubeconfig=${kubeconfigFile}`, 'proxy', `--port=${proxyPort}`], proxyPort);
  const configuration = {
    global: { scrape_interval: '5s', evaluation_interval: '5s' },
    rule_files: ['rules.yaml'],
    scrape_configs: objects.filter(({ kind }) => kind === 'PodMonitor').map((each) => scrapeConfig(each, `127.0.0.1:${proxyPort}`)),
  };
  const rules = objects.find(({ kind }) => kind === 'PrometheusRule')?.spec;
  const folder = scratch({ 'prometheus.yaml': stringify(configuration), 'rules.yaml': stringify(rules) });
  const flags = [`--config.file=${folder}/prometheus.yaml`, `--storage.tsdb.path=${folder}/data`, `--web.listen-address=127.0.0.1:${port}`];
  await serve([await debianProgram('prometheus'), ...flags], port);
  return async <T>(call: string, query: Record<string, string> = {}) => {
    const answer = await fetch(`http://127.0.0.1:${port}/api/v1/${call}?${new URLSearchParams(query).toString()}`);
    const { data, error } = (await answer.json()) as { data: T; error?: string };
    if (error) throw new Error(`${JSON.stringify(query)}: ${error}`);
    return data;
  };
}

export const promtool = async (...args: string[]) => execa`${await debianProgram('promtool', 'prometheus')} ${args}`;
