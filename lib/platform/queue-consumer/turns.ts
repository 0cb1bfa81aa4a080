import { SECOND } from '../../base/clock.ts';

/** How long a message has the process to itself, if its work has never crashed and if it has. */
const FIRST_TURN = SECOND / 2;
const LATER_TURN = 10 * SECOND;

/**
 * A lock that lets the messages that may kill a process run one at a time, so that a crash is blamed on the right one.
 * Lambda gives a process one batch at a time, so only local mode ever waits here. A turn ends after a time limit even
 * if its work has not, because a message that waits for a slow host must not hold up the rest.
 */
export class Turns {
  readonly #waiting: { crashes: number; start: () => void }[] = [];
  #isTaken = false;

  /** Waits for a turn and then runs `work`. Among those that wait, the work with the fewest crashes goes first. */
  async take<T>(crashes: number, work: () => Promise<T>): Promise<T> {
    if (this.#isTaken) await new Promise<void>((start) => this.#waiting.push({ crashes, start }));
    this.#isTaken = true;
    let isReleased = false;
    const release = (): void => {
      if (isReleased) return;
      isReleased = true;
      const next = this.#waiting.sort((one, other) => one.crashes - other.crashes).shift();
      if (next) next.start();
      else this.#isTaken = false;
    };
    const timer = setTimeout(release, crashes === 0 ? FIRST_TURN : LATER_TURN);
    try {
      return await work();
    } finally {
      clearTimeout(timer);
      release();
    }
  }
}
