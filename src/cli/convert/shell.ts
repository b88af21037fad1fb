// Finds the Flink command in text as people paste it: from a terminal, a script, a wiki or a chat.
import path from 'node:path';
import { takesValue } from '../flink-run/flags.js';
import type { Note } from '../flink-run/options.js';

export interface Pasted {
  /** The words after `flink run`. */
  words: string[];
  /** Whether it ran in a container, so that its paths are those of an image. */
  inContainer: boolean;
  /** The variables that the text uses and does not set. */
  unset: string[];
}

interface Line {
  words: string[];
  indented: boolean;
}

const PROMPT =
  /^\s*(\([\w.-]+\) )?(\[[^\]\n]*\][$#]|[\w.-]+@\S+( \S+)? ?[$#%]|(ba|z)?sh-[\d.]+[$#]|PS [^>\n]*>|[$%>❯➜]) +/;
const VARIABLE = /\\([$"\\`])|\$\{(\w+)(?::?[-=]([^}]*))?\}|\$(\w+)/g;
/** A comment, an operator, or a word of plain and quoted parts. */
const TOKEN =
  /(#.*)|(\d?[<>]&?|[|&;]).*|((?:'[^']*'|"(?:\\[^]|[^"\\])*"|\$\([^)]*\)|`[^`]*`|\\\S|\\ (?=\w)|[^\s|&<>;\\]|;(?=[\w/]))+)|(\n)/g;

/** Undoes what editors and web pages do to a command. */
const plainText = (text: string): string =>
  text
    .replace(/[‘’]/g, "'")
    .replace(/[“”]/g, '"')
    .replace(/[\u00a0\u202f]/g, ' ')
    .replace(/(?<=\s)[–—](?=\w)/g, (dash) => (dash === '–' ? '-' : '--'))
    .replace(/^\s*```.*$/gm, '')
    .split('\n')
    .map((line) => line.replace(PROMPT, ''))
    .join('\n')
    .replace(/`#[^`\n]*`/g, '')
    .replace(/(?:\\|(?<=\s)[`^])[ \t]*(#.*)?\n(\s*(#.*)?\n)*/g, ' ')
    .replace(/[ \t]*(&&|;(?=\s))[ \t]*/g, (operator, _, offset: number, whole: string) =>
      // Within quotes, it is the argument's own.
      (whole.slice(whole.lastIndexOf('\n', offset) + 1, offset).match(/['"]/g)?.length ?? 0) % 2 ? operator : '\n',
    );

class Shell {
  readonly variables = new Map<string, string>();

  lines(text: string): Line[] {
    const lines: Line[] = [{ words: [], indented: false }];
    for (const { 3: word, 4: end, index } of text.matchAll(TOKEN)) {
      const line = lines.at(-1) ?? { words: [], indented: false };
      if (end) lines.push({ words: [], indented: /[ \t]/.test(text.charAt(index + 1)) });
      if (!word) continue;
      const [, name, value = ''] = /^(\w+)=(.*)$/s.exec(word) ?? [];
      const assigns = name && line.words.every((each) => each === 'export') && !line.indented;
      if (assigns) this.variables.set(name, this.unquoted(value));
      // Without quotes, a variable that holds several flags is several words.
      else if (/^\$\{?\w+\}?$/.test(word)) line.words.push(...this.unquoted(word).split(/\s+/).filter(Boolean));
      else line.words.push(this.unquoted(word));
    }
    return lines.filter(({ words }) => words.some((word) => word !== 'export'));
  }

  private unquoted(word: string): string {
    const expanded = (text: string): string =>
      text.replace(
        VARIABLE,
        (whole, escaped?: string, braced?: string, fallback?: string, bare?: string) =>
          escaped ?? this.variables.get(braced ?? bare ?? '') ?? fallback ?? whole,
      );
    return word.replace(
      /'([^']*)'|"((?:\\[^]|[^"\\])*)"|\\(.)|([^'"\\]+)/g,
      (_, single?: string, double?: string, escaped?: string, plain?: string) =>
        single ?? escaped ?? expanded(double ?? plain ?? ''),
    );
  }
}

/** Where Flink's own arguments begin, or -1. */
function startIn(words: string[]): number {
  const names = words.map((word) => path.basename(word).replace(/\.(sh|bat)$/, ''));
  const run = names.findIndex(
    (name, index) => /^(flink|\$\{?\w+\}?)$/.test(name) && /^run(-application)?$/.test(words[index + 1] ?? ''),
  );
  if (run >= 0) return run + 2;
  const job = names.indexOf('standalone-job');
  return job < 0 ? job : job + (/^start(-foreground)?$/.test(words[job + 1] ?? '') ? 2 : 1);
}

/** A line whose backslash was lost still belongs to the command, if it reads like more of it. */
function continues({ words: [first = ''], indented }: Line, before: string[]): boolean {
  const last = before.at(-1) ?? '';
  return indented || first.startsWith('-') || takesValue(last) || /^--\w|,$/.test(last) || first.endsWith('.jar');
}

function find(text: string, shell: Shell, note: Note): Omit<Pasted, 'unset'> | undefined {
  const lines = shell.lines(text);
  const at = lines.findIndex(({ words }) => startIn(words) >= 0);
  const line = lines[at];
  if (!line) {
    // As in: bash -c "flink run ..."
    const outer = lines.find(({ words }) => words.some((word) => /flink run|standalone-job\S* /.test(word)));
    const inner = outer && find(plainText(outer.words.at(-1) ?? ''), shell, note);
    return inner && { ...inner, inContainer: inner.inContainer || isInContainer(outer.words) };
  }
  const [start, rest] = [startIn(line.words), lines.slice(at + 1)];
  const words = line.words.slice(start);
  for (let next; (next = rest[0]) && startIn(next.words) < 0 && continues(next, words); rest.shift()) {
    // A list may be broken after a comma.
    if (words.at(-1)?.endsWith(',')) words.push(`${words.pop() ?? ''}${next.words.shift() ?? ''}`);
    words.push(...next.words);
  }
  const others = [...lines.slice(0, at), ...rest].map((each) => each.words.slice(0, 2).join(' '));
  if (others.length > 0) note(`Left out: the other lines (${others.join('; ')}).`);
  const before = line.words.slice(0, start);
  if (before.some((word) => /^(-e|--env|--env-file|-v|--volume)$/.test(word)))
    note("Left out: the container's variables and volumes. Put them in spec.env and spec.podTemplate.");
  return { words, inContainer: isInContainer(before) || before.some((word) => word.includes('standalone-job')) };
}

const isInContainer = (words: string[]): boolean =>
  words.some((word) => /^(docker|docker-compose|podman|kubectl|oc)$/.test(word));

export function findCommand(text: string, note: Note): Pasted | undefined {
  const shell = new Shell();
  // A root's prompt looks like a comment.
  const found =
    find(plainText(text), shell, note) ??
    find(plainText(text.replace(/^\s*# (?=.*(flink run|standalone-job))/gm, '')), shell, note);
  if (!found) return undefined;
  const unused = [...shell.variables.keys()].filter((name) => !new RegExp(`\\$\\{?${name}\\b`).test(text));
  if (unused.length > 0)
    note(`Left out: the variables ${unused.join(', ')}. Put those that the job needs in spec.env.`);
  const uses = found.words.flatMap((word) => word.match(/\$\{?\w+\}?|\$\([^)]*\)|`[^`]+`/g) ?? []);
  return { ...found, unset: [...new Set(uses)].filter((use) => use !== '$internal') };
}
