// Locators for `convert`, which does not have a command's files: they are in an image, or the user must supply them.
import path from 'node:path';
import type { SourceUse } from '../../formats/revision.js';
import type { Source } from '../../api/spec/source.js';
import { plainPath } from '../../values/locations.js';
import { asJobName, isForeignUrl, type Locator } from '../flink-run/translate.js';
import type { Note } from '../flink-run/options.js';
import { within } from './container.js';

/** The working directory of Flink's images. */
export const IMAGE_FOLDER = '/opt/flink';
export const LIB_FOLDER = `${IMAGE_FOLDER}/lib`;
const RELEASED_JAR =
  /^(flink-(?:sql-)?connector-[a-z][-a-z0-9]*?|flink-(?:sql-)?(?:avro|orc|parquet|protobuf)[-a-z]*?|flink-(?:s3|gs|oss|azure)-fs-[a-z]+)-(\d+\.\d+\.\d+(?:-\d\.\d+)?)\.jar$/;

/** How a note writes a JAR as a source. Flink's local: becomes file:, and a plain path is only called "it". */
export const asSourceText = (jar: string): string =>
  /^\w+:\//.test(jar) ? `{url: "${jar.replace(/^local:/, 'file:')}"}` : 'it';

function isUnknownUrl(location: string, note: Note): boolean {
  const unknown = isForeignUrl(location);
  if (unknown)
    note(`Left out: ${location}, which cannot be fetched. Serve it by https://, s3://, gs://, abfss:// or hdfs://.`);
  return unknown;
}

export const isUnder = (file: string, folder: string): boolean => `${file}/`.startsWith(folder.replace(/\/?$/, '/'));

export const isRelative = (location: string): boolean => within('/', plainPath(location)) !== plainPath(location);

/** The absolute path of a location in Flink's image. `folder` is the working directory. */
export function imagePath(location: string, folder = '.'): string {
  const known = (file: string): string => plainPath(file).replace(/^\$\{?FLINK_HOME\}?/, IMAGE_FOLDER);
  return path.posix.resolve('/', within(within(IMAGE_FOLDER, known(folder)), known(location)));
}

export function inImage(note: Note, folder?: string): Locator {
  const absolute = (location: string): string => imagePath(location, folder);
  const source = (location: string): Source | undefined =>
    isUnknownUrl(location, note) ? undefined : { url: `file://${absolute(location)}` };
  return {
    source,
    script: (location) => ({ script: absolute(location) }),
    requirements: (location) => ({ file: source(location) }),
  };
}

/** Locates the files of the machine on which the command ran, in ConfigMaps that the user is told to make. */
export class OnClient implements Locator {
  /** The --from-file values of each ConfigMap. */
  private readonly configMaps = new Map<string, Map<string, string>>();

  constructor(
    private readonly job: string,
    private readonly note: Note,
    /** Where the command ran, if the text says. */
    private readonly folder?: string,
  ) {}

  source(location: string, use: SourceUse): Source | undefined {
    const [, artifact, version] = RELEASED_JAR.exec(path.basename(location)) ?? [];
    if (['jar', 'lib', 'plugin'].includes(use) && artifact)
      return { maven: `org.apache.flink:${artifact}:${version ?? ''}` };
    if (isUnknownUrl(location, this.note)) return undefined;
    const file = within(this.folder, plainPath(location));
    const name = path.basename(location);
    if (use === 'requirements' || /\.\w+$/.test(name)) return this.file(file);
    const configMap = this.unusedName(`${this.job}-${asJobName(/\w/.test(name) ? name : 'code')}`);
    this.configMaps.set(configMap, new Map([['', file]]));
    return { configMap: { name: configMap }, ...(use === 'archive' && { target: name }) };
  }

  script(location: string): { script: string; source: Source } {
    return { script: path.basename(location), source: this.file(within(this.folder, plainPath(location))) };
  }

  requirements(location: string): { file?: Source } {
    return { file: this.source(location, 'requirements') };
  }

  lacksInterpreter(): boolean {
    return true;
  }

  /** Notes the commands that make the ConfigMaps. Call this once all files are located. */
  noteConfigMaps(): void {
    if (this.configMaps.size === 0) return;
    const quoted = (word: string): string =>
      /^[-\w=./${}]+$/.test(word) ? word : `"${word.replace(/["\\`]/g, '\\$&')}"`;
    const lines = [...this.configMaps].map(([name, files]) => {
      const flags = [...files].map(
        ([key, file]) => `--from-file=${quoted(!key || key === path.basename(file) ? file : `${key}=${file}`)}`,
      );
      return `    kubectl create configmap ${name} ${flags.join(' ')}\n`;
    });
    this.note(
      `The command's own files must be in ConfigMaps:\n${lines.join('')}  One holds 1 MiB and no subfolders. For more, give a url, or swap \`flink run\` for \`pyflinkctl submit --dry-run\`.`,
    );
  }

  private unusedName(stem: string): string {
    const isTaken = (name: string): boolean => this.configMaps.has(name) || name === `${this.job}-files`;
    let name = stem;
    for (let number = this.configMaps.size + 1; isTaken(name); number++) name = `${stem}-${number}`;
    return name;
  }

  private file(file: string): Source {
    const configMap = `${this.job}-files`;
    const name = path.basename(file);
    const files = this.configMaps.get(configMap) ?? new Map<string, string>();
    const plain = name.replace(/[^-.\w]/g, '_');
    let key = plain;
    for (let number = 2; (files.get(key) ?? file) !== file; number++) key = `${number}_${plain}`;
    this.configMaps.set(configMap, files.set(key, file));
    return { configMap: { name: configMap, key }, ...(key !== name && { name }) };
  }
}
