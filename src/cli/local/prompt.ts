// Gives a debugger in one of the job's processes the terminal. operator_prompt.py is the other side.
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { createInterface, type Interface } from 'node:readline';
import type { SiteVariables } from '../../formats/python/variables.js';
import type { Terminal } from '../terminal.js';

const WANTS_LINE = '\0';
const ENDS_RUN = '\x04';

export class Prompt {
  /** Whether the job stands at a breakpoint. */
  isOpen = false;
  /** Prints what the job has written so far. */
  beforeOpening = (): void => undefined;
  private reader?: Interface;
  private lines?: AsyncIterator<string>;
  /** A line that was being waited for when its debugger went, and that the next one gets. */
  private coming?: Promise<IteratorResult<string>>;
  private turn = Promise.resolve();

  constructor(
    private readonly socket: string,
    private readonly terminal: Terminal,
  ) {
    // Several workers may stop at once. They get the terminal one after another.
    const server = createServer({ pauseOnConnect: true }, (connection) => {
      connection.on('error', () => undefined);
      this.turn = this.turn.then(() => this.talk(connection)).catch(() => undefined);
    });
    server.on('error', (error) => {
      terminal.say(`Warning: breakpoints will have no prompt (${error.message}).`);
    });
    server.listen(socket).unref();
  }

  /** The job's own PYTHONBREAKPOINT, such as 0, outranks these. */
  get variables(): SiteVariables & { PYTHONBREAKPOINT: string } {
    return { PYFLINK_PROMPT_SOCKET: this.socket, PYTHONBREAKPOINT: 'operator_prompt.set_trace' };
  }

  /** Lets go of stdin, which would keep this process from ending. */
  close(): void {
    this.reader?.close();
  }

  private async answer(connection: Socket): Promise<void> {
    this.reader ??= createInterface({ input: process.stdin, terminal: false });
    this.lines ??= this.reader[Symbol.asyncIterator]();
    this.coming ??= process.stdin.readableEnded ? this.lastLine() : this.lines.next();
    const line = await Promise.race([this.coming, once(connection, 'end').then(() => undefined)]);
    if (!line) return;
    this.coming = undefined;
    if (line.done) this.terminal.say('continue (since there is no more input)');
    connection.write(`${line.done ? 'continue' : line.value}\n`);
  }

  /** Lines may be left of an input that has ended, and one that ended before it was read gives no sign of that. */
  private lastLine(): Promise<IteratorResult<string>> {
    const next = this.lines?.next() ?? Promise.resolve({ done: true, value: undefined } as const);
    this.reader?.close();
    return next;
  }

  private async talk(connection: Socket): Promise<void> {
    this.beforeOpening();
    this.isOpen = true;
    try {
      for await (const text of connection.setEncoding('utf8') as AsyncIterable<string>) {
        this.terminal.stderr.write(text.replaceAll(WANTS_LINE, '').replaceAll(ENDS_RUN, ''));
        if (text.endsWith(ENDS_RUN)) process.kill(process.pid, 'SIGINT');
        if (text.endsWith(WANTS_LINE)) void this.answer(connection).catch(() => undefined);
      }
    } finally {
      this.isOpen = false;
    }
  }
}
