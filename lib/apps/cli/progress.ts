import type { Io } from './io.ts';

const WIDTH = 20;
const ERASE_LINE = '\x1b[K';

/** A progress bar on standard error. It is drawn only on a terminal, so that it stays out of logs. */
export class Progress {
  readonly #io: Io;
  readonly #label: string;
  readonly #total: number;
  #done = 0;
  #isShown: boolean;

  constructor(io: Io, label: string, total: number) {
    this.#io = io;
    this.#label = label;
    this.#total = total;
    this.#isShown = total > 0 && 'isTTY' in io.stderr && io.stderr.isTTY === true && io.env.TERM !== 'dumb';
    this.#draw();
  }

  advance(): void {
    this.#done++;
    this.#draw();
  }

  /** Removes the bar for good. Work that is still under way may go on calling `advance`. */
  clear(): void {
    if (this.#isShown) this.#io.stderr.write(ERASE_LINE);
    this.#isShown = false;
  }

  /** The cursor is left at the start of the line, so that a notice is written over the bar instead of after it. */
  #draw(): void {
    if (!this.#isShown) return;
    const bar = '#'.repeat(Math.floor((WIDTH * this.#done) / this.#total)).padEnd(WIDTH, '-');
    this.#io.stderr.write(`${ERASE_LINE}${this.#label} [${bar}] ${this.#done}/${this.#total}\r`);
  }
}
