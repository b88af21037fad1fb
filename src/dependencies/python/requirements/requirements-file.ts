// Reads a job's requirements into one clean list of lines, whatever their encoding and however their files nest.
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { listed } from '../../../values/suggest.js';
import { decodeText, notUnicodeAt } from '../../../values/text.js';
import { isFile, isFolder, namesIn } from '../../../system/file-tree.js';
import { unescaped } from '../../sources/download.js';
import { formatOption, formatRequirement, invalid, optionsIn, parseRequirement, unquoted } from './requirement-line.js';

export interface Requirements {
  /** Lines that ask for a package. */
  packages: string[];
  constraints: string[];
  /** Lines such as --index-url, which hold for the whole install. Each has one option, in its long form. */
  options: string[];
  /** The URLs of included files that have yet to be fetched. */
  unread: string[];
}

export interface Reading {
  /** Where a relative path may start, the likeliest first. */
  roots: string[];
  env: NodeJS.ProcessEnv;
  /** The text of included files, by URL. */
  fetched?: ReadonlyMap<string, string>;
  /** Is told each file or folder that a relative path has led to. */
  onFound?: (file: string) => void;
}

/** The list that a file's packages go into, and the chain of files that included the file, ending with itself. */
interface Place {
  into: 'packages' | 'constraints';
  chain: string[];
}

const DEEPEST = 50;
const isRemote = (location: string): boolean => /^https?:/i.test(location);
const folderOf = (file?: string): string[] => (file && !isRemote(file) ? [path.dirname(file)] : []);

export const isInstallable = (location: string): boolean =>
  [location, path.join(location, 'pyproject.toml'), path.join(location, 'setup.py')].some(isFile);

export function readText(file: string): string {
  const { text, damagedLine } = decodeText(fs.readFileSync(file));
  if (!damagedLine) return text;
  throw invalid(notUnicodeAt(path.basename(file), damagedLine));
}

export const withVariables = (text: string, env: NodeJS.ProcessEnv): string =>
  text.replace(/\$\{([A-Z0-9_]+)\}/g, (whole, name: string) => env[name]?.trim() ?? whole);

function logicalLines(text: string, env: NodeJS.ProcessEnv): string[] {
  return text
    .replace(/^[^\S\n]*#.*$/gm, '')
    .replaceAll('\\\n', '')
    .split('\n')
    .map((line) =>
      line
        .replace(/(^|\s)#.*/, '')
        .replace(/[\u00a0\u202f]/g, ' ')
        .replace(/[\u200b\ufeff]/g, '')
        .trim(),
    )
    .map((line) => withVariables(line, env))
    .filter(Boolean);
}

class Reader {
  readonly result: Requirements = { packages: [], constraints: [], options: [], unread: [] };
  private readonly seen = new Set<string>();

  constructor(private readonly reading: Reading) {}

  text(text: string, place: Place): void {
    for (const line of logicalLines(text, this.reading.env)) {
      if (line.startsWith('-')) this.options(line, place);
      else this.result[place.into].push(this.anchored(line, place));
    }
  }

  file(file: string, { into, chain }: Place): void {
    if (chain.includes(file) || chain.length > DEEPEST)
      throw invalid(`${path.basename(file)} includes itself. Remove the -r or -c line that closes the circle.`);
    if (this.seen.has(into + file)) return;
    this.seen.add(into + file);
    const text = isRemote(file) ? this.reading.fetched?.get(file) : readText(file);
    if (text === undefined) this.result.unread.push(file);
    else this.text(text, { into, chain: [...chain, file] });
  }

  private options(line: string, place: Place): void {
    const options = optionsIn(line);
    const editable = options.find(({ flag }) => flag === '--editable');
    if (editable) {
      // Nothing is edited in a pod, and an editable install could not be locked.
      const wanted = unquoted(editable.value);
      const asPath = /^[\w-]+(\[|$)/.test(wanted) && this.find(wanted.replace(/\[.*/s, ''), this.roots(place));
      const rest = options.filter((each) => each !== editable).map(formatOption);
      this.result[place.into].push(this.anchored([asPath ? `./${wanted}` : wanted, ...rest].join(' '), place));
      return;
    }
    for (const option of options) {
      const value = unquoted(option.value);
      if (option.flag === '--requirement') this.include(value, { ...place, into: 'packages' });
      else if (option.flag === '--constraint') this.include(value, { ...place, into: 'constraints' });
      else if (option.flag === '--find-links' && value && !value.includes('://'))
        this.result.options.push(`--find-links "${this.beside(value, place)}"`);
      else this.result.options.push(formatOption(option));
    }
  }

  private roots(place: Place): string[] {
    return [...this.reading.roots, ...folderOf(place.chain[0]), ...folderOf(place.chain.at(-1))];
  }

  private find(name: string, roots: string[], fits: (file: string) => boolean = isInstallable): string | undefined {
    const found = roots.map((root) => path.resolve(root, name)).find(fits);
    if (found && !path.isAbsolute(name)) this.reading.onFound?.(found);
    return found;
  }

  /** Resolves the path in an option. pip looks for it beside the file that has the option. */
  private beside(name: string, place: Place): string {
    const roots = [...folderOf(place.chain.at(-1)), ...this.reading.roots];
    return this.find(name, roots, (file) => isFile(file) || isFolder(file)) ?? path.resolve(roots[0] ?? '', name);
  }

  /** Makes the relative path in a line absolute. A path that leads nowhere is left for pip to refuse. */
  private anchored(line: string, place: Place): string {
    const requirement = parseRequirement(line);
    const { name, location = '' } = requirement;
    const [, inUrl, fragment = ''] = /^file:(?!\/)([^#]*)(#.*)?$/s.exec(location) ?? [];
    const relative = inUrl === undefined ? location : unescaped(inUrl);
    const found = relative && !/^(\/|[\w+]+:)/.test(relative) && this.find(relative, this.roots(place));
    if (!found) return line;
    return formatRequirement({
      ...requirement,
      location: name || fragment ? pathToFileURL(found).href + fragment : found,
    });
  }

  private include(name: string, place: Place): void {
    const parent = place.chain.at(-1) ?? '';
    if (isRemote(name) || isRemote(parent)) {
      const url = URL.parse(name, isRemote(parent) ? parent : undefined)?.href ?? '';
      if (!isRemote(url)) throw invalid(`The requirements include ${name}, which is no valid URL. Correct that line.`);
      this.file(url, place);
      return;
    }
    const local = name.startsWith('file:') ? unescaped(name.replace(/^file:(\/\/(localhost)?)?/, '')) : name;
    const file = this.beside(local.replaceAll('\\', '/'), place);
    if (!isFile(file)) {
      throw invalid(
        `The requirements include ${name}, which is not beside them; there is ${listed(namesIn(this.beside('.', place)))}. ` +
          'Put both files in spec.python.files, and name the first with requirements.file.path.',
      );
    }
    this.file(file, place);
  }
}

export function readRequirements(file: string | undefined, lines: string[], reading: Reading): Requirements {
  const reader = new Reader(reading);
  if (file) reader.file(file, { into: 'packages', chain: [] });
  reader.text(decodeText(Buffer.from(lines.join('\n'))).text, { into: 'packages', chain: [] });
  return reader.result;
}
