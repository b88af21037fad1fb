import { execa } from 'execa';

/** A fault of the machine that its user can mend. It is shown without a stack. */
export class SetupError extends Error {}

/** Runs one slow step, saying when it starts, that it is still going, and what it took. */
export async function step<T>(title: string, work: () => Promise<T>): Promise<T> {
  const start = Date.now();
  const say = (text: string) => process.stderr.write(`${title}${text}\n`);
  const elapsed = () => `${Math.round((Date.now() - start) / 1000)} s`;
  say('...');
  const ticker = setInterval(() => say(`: still going after ${elapsed()}`), 60_000);
  try {
    const result = await work();
    say(`: done in ${elapsed()}`);
    return result;
  } finally {
    clearInterval(ticker);
  }
}

export const hasCommand = async (name: string) =>
  !(await execa({ reject: false })`sh -c ${'command -v "$0"'} ${name}`).failed;

export function needRoot(what: string, otherwise: string) {
  if (process.getuid?.() !== 0) {
    throw new SetupError(`${what} needs root. Run this command as root, or ${otherwise}.`);
  }
}

export async function installCommand(name: string, debianPackage: string) {
  if (await hasCommand(name)) return;
  if (!(await hasCommand('apt-get'))) {
    throw new SetupError(`${name} is missing, and there is no apt-get to install it with. Install it.`);
  }
  needRoot(`Installing ${debianPackage}`, 'install it yourself');
  await step(`Installing ${debianPackage}`, async () => {
    const apt = execa({ env: { DEBIAN_FRONTEND: 'noninteractive' } });
    await apt`apt-get update`;
    await apt`apt-get install --yes --no-install-recommends ${debianPackage}`;
  });
}
