import { SECOND } from '../../base/clock.ts';

/** How long a task has the process to itself: one that has not crashed yet, and one that has. */
const FIRST_TURN = SECOND / 2;
const LATER_TURN = 10 * SECOND;

/**
 * Lets the messages that may kill a process run one at a time, so that a crash is put down to the right one. Lambda
 * gives a process one batch at a time, so only local mode ever waits here. A turn has a limit, because a task that
 * waits for a slow host must not hold up the rest.
 */
export class Turns {
  readonly #waiting: { crashes: number; start: () => void }[] = [];
  #isTaken = false;

  /** Tasks with fewer crashes go first. */
  async take<T>(crashes: number, task: () => Promise<T>): Promise<T> {
    if (this.#isTaken) await new Promise<void>((start) => this.#waiting.push({ crashes, start }));
    this.#isTaken = true;
    let isOver = false;
    const passOn = (): void => {
      if (isOver) return;
      isOver = true;
      const next = this.#waiting.sort((one, other) => one.crashes - other.crashes).shift();
      if (next) next.start();
      else this.#isTaken = false;
    };
    const timer = setTimeout(passOn, crashes === 0 ? FIRST_TURN : LATER_TURN);
    try {
      return await task();
    } finally {
      clearTimeout(timer);
      passOn();
    }
  }
}
