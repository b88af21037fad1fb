import type { Writable } from 'node:stream';
import { stringify } from 'yaml';

const BAR_WIDTH = 24;
const COLOURS = { bold: 1, red: 31, green: 32, yellow: 33 };

type Output = Writable & { isTTY?: boolean };

export type Colour = keyof typeof COLOURS;
export type OutputFormat = 'json' | 'yaml';

export function sizeText(bytes: number): string {
  if (bytes < 1024) return `${bytes} bytes`;
  return bytes < 1024 ** 2 ? `${Math.round(bytes / 1024)} KiB` : `${(bytes / 1024 ** 2).toFixed(1)} MiB`;
}

/** Replaces control characters with spaces, so that text from a job cannot steer the terminal. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, ' ');

/** Spells out control characters and those that turn the direction of text, so that a file cannot steer the terminal. */
export const spelledOut = (text: string): string =>
  text.replace(/(?!\t)[\p{Cc}\p{Cs}\p{Bidi_Control}\u2028\u2029]/gu, (character) => {
    const code = character.charCodeAt(0);
    return code < 256 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16).padStart(4, '0')}`;
  });

/** Lays rows out in columns, as kubectl does. */
export function table(rows: string[][]): string {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0)) + 3;
  const line = (row: string[]): string => row.map((cell, column) => printable(cell).padEnd(widthOf(column))).join('');
  return rows.map((row) => line(row).trimEnd()).join('\n');
}

/** Results and the job's prints go to stdout. Messages go to stderr, where progress is animated only on a terminal. */
export class Terminal {
  constructor(
    readonly stdout: Output,
    readonly stderr: Output,
    private readonly env: NodeJS.ProcessEnv,
  ) {}

  readonly say = (message: string): void => {
    this.stderr.write(`${message}\n`);
  };

  /** Several objects are printed as separate documents in YAML, and as one List in JSON, as kubectl does. */
  print(objects: object[], format: OutputFormat = 'yaml'): void {
    const [only, ...others] = objects;
    const whole = others.length > 0 ? { apiVersion: 'v1', kind: 'List', items: objects } : only;
    const yaml = (object: object): string =>
      stringify(object, { aliasDuplicateObjects: false, lineWidth: 0, version: '1.1' });
    const text = format === 'json' ? `${JSON.stringify(whole, undefined, 2)}\n` : objects.map(yaml).join('---\n');
    // JSON leaves these as they are, and they could steer a terminal. YAML quotes and escapes control characters.
    const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    this.stdout.write(format === 'json' ? text.replace(/[\x7f-\x9f\p{Bidi_Control}]/gu, escaped) : text);
  }

  /** Colours text for stdout, if stdout is a terminal that wants colours. */
  coloured(text: string, colour: Colour): string {
    const plain = !this.stdout.isTTY || !!this.env.NO_COLOR || this.env.TERM === 'dumb';
    return plain ? text : `\x1b[${COLOURS[colour]}m${text}\x1b[0m`;
  }

  /** Prints the title of a slow step, and counts the seconds while `work` runs. */
  during<T>(title: string, work: () => Promise<T>): Promise<T> {
    return this.onOneLine(title, async (show) => {
      let seconds = 0;
      const ticker = setInterval(() => {
        show(`${++seconds} s`);
      }, 1000);
      return work().finally(() => {
        clearInterval(ticker);
      });
    });
  }

  /** Prints the title of a step, and draws a bar of the share that `work` reports as done. */
  withBar<T>(title: string, work: (report: (share: number) => void) => Promise<T>): Promise<T> {
    return this.onOneLine(title, (show) =>
      work((share) => {
        show(`[${'#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH)}] ${Math.round(share * 100)}%`);
      }),
    );
  }

  private async onOneLine<T>(title: string, work: (show: (state: string) => void) => Promise<T>): Promise<T> {
    const live = this.stderr.isTTY;
    this.stderr.write(live ? `  ${title}` : `  ${title}\n`);
    try {
      return await work((state) => live && this.stderr.write(`\r  ${title}: ${state}`));
    } finally {
      if (live) this.say('');
    }
  }
}
