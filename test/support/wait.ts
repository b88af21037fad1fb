import { setTimeout as sleep } from 'node:timers/promises';

/** Repeats `attempt` until it stops throwing. Past the deadline, its last error is thrown. */
export async function eventually<T>(attempt: () => T | Promise<T>, seconds = 300): Promise<T> {
  const deadline = Date.now() + seconds * 1000;
  for (let pause = 20; ; pause = Math.min(pause * 2, 1000)) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await sleep(pause);
  }
}
