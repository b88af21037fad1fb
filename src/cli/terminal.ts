const TICK_SECONDS = 10;

/** The job's prints go to stdout. Everything that we say goes to stderr. */
export class Terminal {
  constructor(
    readonly stdout: NodeJS.WriteStream,
    readonly stderr: NodeJS.WriteStream,
  ) {}

  say(message: string): void {
    this.stderr.write(`${message}\n`);
  }

  /** Names a slow step, and shows that it is still going: on one line of a terminal, or now and then in a log. */
  async during<T>(title: string, work: () => Promise<T>): Promise<T> {
    const live = this.stderr.isTTY;
    let seconds = 0;
    this.stderr.write(live ? `  ${title}` : `  ${title}\n`);
    const ticker = setInterval(() => {
      seconds++;
      if (live) this.stderr.write(`\r  ${title}: ${seconds} s`);
      else if (seconds % TICK_SECONDS === 0) this.say(`  ... ${seconds} s`);
    }, 1000);
    try {
      return await work();
    } finally {
      clearInterval(ticker);
      if (live) this.say('');
    }
  }
}
