// Every place that a job names for its packages: in its spec, its requirements and its project.
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { publicUrl } from '../../../messages/redact.js';
import type { Context } from '../../context.js';
import { isFile } from '../../../system/file-tree.js';
import { unescaped } from '../../sources/download.js';
import type { ReadProject } from '../projects/read-project.js';
import type { Routes } from '../../../formats/python/pip.js';
import type { Pin } from '../projects/project-requirements.js';
import { parseRequirement } from './requirement-line.js';
import type { Requirements } from './requirements-file.js';

const INDEX_OPTION = /^--(?:index-url|extra-index-url|find-links) ["']?([^\s"']+)/;

const parsed = (urls: string[]): URL[] => urls.flatMap((url) => URL.parse(url) ?? []);
const urlsIn = (options: string[]): URL[] => parsed(options.flatMap((line) => INDEX_OPTION.exec(line)?.[1] ?? []));
/** The URL of an ssh repository, without its ref and its fragment. */
const sshRepository = (url: string): string | undefined => /^git\+ssh:\/\/[^/]+\/[^@#]*/.exec(url)?.[0];

/** The git repositories that a local package depends on. pip reads them from its metadata only while it resolves. */
function repositoriesIn(location: string): string[] {
  const folder = location.startsWith('file:///') ? unescaped(location.slice('file://'.length)) : location;
  const files = path.isAbsolute(folder)
    ? ['pyproject.toml', 'setup.cfg', 'setup.py'].map((name) => path.join(folder, name))
    : [];
  return files.filter(isFile).flatMap((file) => fs.readFileSync(file, 'utf8').match(/git\+https?:\/\/[^\s"']+/g) ?? []);
}

export class PackagePlaces {
  constructor(
    private readonly context: Context,
    private readonly requirements: Requirements,
    private readonly project?: ReadProject,
  ) {}

  /** The lines that tell pip where to look. */
  get options(): string[] {
    const { env, revision } = this.context;
    const fallback = env.PIP_INDEX_URL ? undefined : revision.defaults.indexUrl;
    const first = fallback ? [`--index-url ${fallback}`] : [];
    // pip would pass over a plain http:// index, although it was named on purpose.
    const plain = [...urlsIn(first), ...this.indexUrls].filter((url) => url.protocol === 'http:');
    const trusted = new Set(plain.map(({ host }) => `--trusted-host ${host}`));
    // --require-hashes is dropped: it applies to the job's own lines, and not to the lines that are added to them.
    return [...first, ...this.ownOptions, ...trusted].filter((line) => line !== '--require-hashes');
  }

  /** The indexes that the job itself names. Its Secret's login goes to no others. */
  get indexUrls(): URL[] {
    const { packages = {}, before = [], after = [] } = this.project?.routes ?? {};
    const routed = Object.values(packages).flatMap((indexes) => indexes.flatMap((index) => index ?? []));
    const files = this.listed.flatMap((pin) => pin.files?.slice(0, 1) ?? []);
    return [...urlsIn(this.ownOptions), ...parsed([...routed, ...before, ...after, ...files])];
  }

  /** URLs as the job writes them, with any login. */
  get addresses(): string[] {
    const { packages, constraints } = this.requirements;
    const inLines = [...packages, ...constraints].flatMap((line) => /[\w+]+:\/\/[^\s#]+/.exec(line) ?? []);
    const inPins = (this.project?.pins ?? []).flatMap(({ location, files = [] }) => location ?? files);
    const folders = [...packages.flatMap((line) => parseRequirement(line).location ?? []), ...inPins];
    return [...(this.project?.addresses ?? []), ...inLines, ...folders.flatMap(repositoriesIn), ...inPins];
  }

  get unsetVariables(): string[] {
    const written = [...this.addresses, ...this.indexUrls.map(({ href }) => href)].join(' ');
    return [...new Set([...written.matchAll(/\$(?:\{|%7B)([A-Z0-9_]+)/g)].map(([, name = '']) => name))];
  }

  /** The packages whose files a lock lists, in place of an index. */
  get unlisted(): string[] {
    return this.listed.map(({ name }) => name);
  }

  /** Finds a locked URL as the job wrote it, with its login, since a lock holds no credentials. */
  asWritten(url: string): string {
    const [bare = '', fragment = ''] = url.split(/(?=#)/);
    const repository = sshRepository(url);
    const written = this.addresses
      .map((each) => (repository ? sshRepository(each) : each.replace(/#.*/, '')))
      .find((each) => each && publicUrl(each) === (repository ?? bare));
    if (!written) return url;
    return repository ? written + url.slice(repository.length) : written + fragment;
  }

  /** `lift` takes the login out of a URL. */
  routes(lift: (url: string) => string): Routes {
    const { packages = {}, before = [], after = [] } = this.project?.routes ?? {};
    const named = Object.entries(packages).map(([name, indexes]) => [name, indexes.map((each) => each && lift(each))]);
    const own = this.listed.map((pin) => [pin.name, [this.indexOf(pin, lift)]]);
    return {
      packages: Object.fromEntries([...named, ...own]) as Routes['packages'],
      before: before.map(lift),
      after: after.map(lift),
    };
  }

  private get listed(): Pin[] {
    return this.project?.pins?.filter(({ files }) => files) ?? [];
  }

  private get ownOptions(): string[] {
    const { indexUrl, extraIndexUrls = [] } = this.context.revision.spec.python.requirements ?? {};
    return [
      ...(indexUrl ? [`--index-url ${indexUrl}`] : []),
      ...this.requirements.options,
      ...extraIndexUrls.map((url) => `--extra-index-url ${url}`),
    ];
  }

  /** Writes a local index that lists only a pin's files, from which pip picks the file for its platform. */
  private indexOf({ name, files = [] }: Pin, lift: (url: string) => string): string {
    const index = path.join(this.context.scratch, 'index');
    const page = path.join(index, path.basename(name), 'index.html');
    const links = files.map((url) => `<a href="${lift(url).replaceAll('&', '&amp;').replaceAll('"', '%22')}"></a>`);
    fs.mkdirSync(path.dirname(page), { recursive: true });
    fs.writeFileSync(page, `<!DOCTYPE html>${links.join('\n')}`, { mode: 0o600 });
    return pathToFileURL(index).href;
  }
}
