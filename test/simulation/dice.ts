import { xoroshiro128plus } from 'pure-rand/generator/xoroshiro128plus';

/** Every choice in a history comes from here, so its seed replays it. */
export class Dice {
  private readonly generator;

  constructor(seed: number) {
    this.generator = xoroshiro128plus(seed);
    // The first values of neighbouring seeds are alike.
    this.generator.jump();
  }

  below(limit: number) {
    return (this.generator.next() >>> 1) % limit;
  }

  chance(percent: number) {
    return this.below(1000) < percent * 10;
  }

  pick<T>(...choices: T[]) {
    return choices[this.below(choices.length)] as T;
  }
}
