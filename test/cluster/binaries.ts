// Kubernetes, CoreDNS, kubectl and Helm, built from their Go modules, so that no download site is needed.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { execa } from 'execa';
import { cachedFolder, keyOf } from '../support/cache.js';
import { hasCommand, SetupError, step } from './host.js';

const moduleFolder = (name: string) => path.join(import.meta.dirname, name);

function requiredVersion(name: string, dependency: string) {
  const goMod = readFileSync(path.join(moduleFolder(name), 'go.mod'), 'utf8');
  return new RegExp(`${dependency} (v\\S+)`).exec(goMod)?.[1] ?? '';
}

async function build(name: string, target: string, variables: Record<string, string>, takes: string) {
  const cwd = moduleFolder(name);
  const folder = await cachedFolder(`${name}-${keyOf(variables, [cwd])}`, async (output) => {
    if (!(await hasCommand('go'))) throw new SetupError(`Building ${name} needs Go 1.26 or later. Install it.`);
    const flags = ['-s', '-w', ...Object.entries(variables).map(([key, value]) => `-X ${key}=${value}`)];
    const go = execa({ cwd, env: { CGO_ENABLED: '0' } });
    await step(
      `Building ${name} (once; about ${takes} on two cores)`,
      () => go`go build -trimpath -ldflags ${flags.join(' ')} -o ${path.join(output, name)} ${target}`,
    );
  });
  return path.join(folder, name);
}

export function kubernetesBinary() {
  const gitVersion = requiredVersion('kubernetes', 'k8s.io/kubernetes');
  const [gitMajor = '', gitMinor = ''] = gitVersion.slice(1).split('.');
  const variables = Object.entries({ gitVersion, gitMajor, gitMinor }).map(
    ([key, value]) => [`k8s.io/component-base/version.${key}`, value] as const,
  );
  return build('kubernetes', '.', Object.fromEntries(variables), '10 minutes');
}

export function helmBinary() {
  const variables = { 'helm.sh/helm/v4/internal/version.version': requiredVersion('helm', 'helm.sh/helm/v4') };
  return build('helm', 'helm.sh/helm/v4/cmd/helm', variables, '3 minutes');
}
