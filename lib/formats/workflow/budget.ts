import { InvalidInput } from '../../base/errors.ts';
import { MAX_BUILT_CHARACTERS, MAX_WORK_STEPS } from './limits.ts';
import type { Json } from './model.ts';

/** How much of a budget has been used. It is stored with a run, so that all its stages share one budget. */
export interface Spent {
  steps: number;
  characters: number;
}

export const NOTHING_SPENT: Spent = { steps: 0, characters: 0 };

/**
 * After one job has exhausted a budget, this fraction more is allowed for the others, such as one that reports the
 * failure.
 */
const RESERVE = 0.1;

const TOO_MUCH_WORK =
  'This takes too much work, with all that came before it. Use fewer jobs, or simpler expressions, matrices and patterns.';
const TOO_MUCH_TEXT =
  'This builds too much text, with all that came before it. Use fewer jobs, or shorter values and scripts.';

/** A limit on work or on size was reached, as opposed to a mistake in the input. */
export class OverBudget extends InvalidInput {}

/**
 * Counts the work and the memory that users' files cost a shared worker. Jobs, expressions and patterns each have a
 * limit of their own, but their costs multiply, and this bounds the product.
 *
 * Work is counted in steps and never timed, so an input gets the same answer on every machine and on every retry.
 * A step stands for some tens of nanoseconds. Charge before doing the work wherever its size is known.
 */
export class Budget {
  #steps: number;
  #characters: number;
  #limit: Spent;
  #parent: Budget | undefined;
  #isExhausted = false;

  /** Continues from what was `spent` earlier. `share` scales the limits. */
  constructor(spent = NOTHING_SPENT, share = 1) {
    this.#steps = spent.steps;
    this.#characters = spent.characters;
    const scale = spent.steps >= MAX_WORK_STEPS * share ? share * (1 + RESERVE) : share;
    this.#limit = { steps: MAX_WORK_STEPS * scale, characters: MAX_BUILT_CHARACTERS * scale };
  }

  get spent(): Spent {
    return { steps: Math.ceil(this.#steps), characters: Math.ceil(this.#characters) };
  }

  get isExhausted(): boolean {
    return this.#parent?.isExhausted ?? this.#isExhausted;
  }

  /** Returns a budget that counts one piece of work separately, and charges it to this budget too. */
  child(): Budget {
    const child = new Budget();
    child.#limit = this.#limit;
    child.#parent = this;
    return child;
  }

  /** Charges for work, and throws `OverBudget` at the limit. `place` names a key or a file for the error message. */
  spend(steps: number, place?: string): void {
    this.#parent?.spend(steps, place);
    this.#steps += steps;
    if (this.#steps > this.#limit.steps) this.#refuse(TOO_MUCH_WORK, place);
  }

  /** Charges for building text, whether it is kept or not. */
  allocate(characters: number, place?: string): void {
    this.#parent?.allocate(characters, place);
    this.#characters += characters;
    if (this.#characters > this.#limit.characters) this.#refuse(TOO_MUCH_TEXT, place);
  }

  /** Charges for comparing a text or changing its case, which is many times slower outside ASCII. */
  scan(text: string): void {
    const extraBytes = Buffer.byteLength(text) - text.length;
    this.spend(1 + text.length / 16 + (extraBytes > 0 ? text.length / 4 + extraBytes * 5 : 0));
  }

  /** Charges for looking for `part` in `text`. V8's search is linear only for parts of up to 250 characters. */
  search(text: string, part: string): void {
    const starts = Math.max(text.length - part.length + 1, 0);
    this.spend(part.length > 250 ? (starts * part.length) / 16 : starts / 4);
  }

  /** Charges for walking through a value. Returns a lower bound of its length as JSON with this indentation. */
  measure(value: Json | undefined, indent = 0, depth = 0): number {
    if (typeof value !== 'object' || value === null) {
      const length = typeof value === 'string' ? value.length + 2 : 1;
      this.spend(4 + length / 16);
      return length;
    }
    this.spend(12);
    const margin = indent * (depth + 1);
    let length = 2;
    if (Array.isArray(value)) {
      for (const item of value) length += margin + this.measure(item, indent, depth + 1);
    } else {
      for (const key of Object.keys(value)) {
        this.spend(16);
        length += margin + this.measure(key) + this.measure(value[key], indent, depth + 1);
      }
    }
    return length;
  }

  #refuse(reason: string, place: string | undefined): never {
    // The refused work was not done, so the counts are set to the limits and the reserve stays whole.
    this.#steps = this.#limit.steps;
    this.#characters = this.#limit.characters;
    this.#isExhausted = true;
    throw new OverBudget(place ? `${place}: ${reason}` : reason);
  }
}

/** Whether an error, or one that caused it, is an `OverBudget`. */
export function isOverBudget(error: unknown): error is Error {
  return error instanceof OverBudget || (error instanceof Error && isOverBudget(error.cause));
}
