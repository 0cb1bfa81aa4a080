import { createHash } from 'node:crypto';

/** Seeded randomness: a 32-bit counter, scrambled. */
export class Dice {
  #state;

  constructor(seed) {
    this.#state = createHash('sha256').update(String(seed)).digest().readInt32BE();
  }

  /** From 0 up to but not including 1. */
  roll = () => {
    let bits = (this.#state = (this.#state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };

  chance = (probability) => this.roll() < probability;
  between = (low, high) => low + Math.floor(this.roll() * (high - low + 1));
  pick = (items) => items[this.between(0, items.length - 1)];
  bytes = (length) => Buffer.from(Array.from({ length }, () => this.between(0, 255)));
}
