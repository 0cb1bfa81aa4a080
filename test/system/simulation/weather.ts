import { MINUTE, SECOND } from '../../../lib/base/clock.ts';

/** The chance of each fault, at each opportunity for it. */
const USUAL = {
  'tick dropped': 0.08,
  'tick doubled': 0.08,
  'tick delayed': 0.08,
  'message duplicated': 0.04,
  'message reordered': 0.04,
  'batch entry failed': 0.02,
  'call throttled': 0.015,
  'call stalled': 0.004,
  'call landed after its caller gave up': 0.002,
  'reply to a call lost': 0.008,
  'crash before a call': 0.002,
  'crash after a call': 0.002,
  'crash while raising an alert': 0.1,
  'index read stale': 0.1,
  'index delayed': 0,
  'reply to a client lost': 0.02,
  'webhook lost': 0.15,
  'webhook repeated': 0.15,
  'host down': 0.01,
  'host rate-limited': 0.01,
  'receiver down': 0.05,
  'reply of the receiver lost': 0.1,
  'runner killed': 0.03,
  'runner frozen': 0.015,
  'workers down': 0,
};

export const FAULTS = Object.keys(USUAL);

/** Each lasts up to so long. Some outlast the grace of a slot, and the retries of a message. */
const SPELLS = [
  [15 * MINUTE, { 'tick dropped': 1 }],
  [8 * MINUTE, { 'workers down': 1 }],
  [8 * MINUTE, { 'host down': 1 }],
  [2 * MINUTE, { 'call throttled': 0.7 }],
  [4 * MINUTE, { 'crash before a call': 0.04, 'crash after a call': 0.04 }],
  [4 * MINUTE, { 'reply to a call lost': 0.2, 'call stalled': 0.05, 'call landed after its caller gave up': 0.05 }],
  [5 * MINUTE, { 'index read stale': 0.9, 'tick doubled': 0.7, 'message duplicated': 0.5 }],
  [4 * MINUTE, { 'batch entry failed': 0.6 }],
  [5 * MINUTE, { 'index delayed': 1 }],
];

/** Decides which faults strike, and counts them. It is calm except during `rage`. */
export class Weather {
  counts = {};
  #chances = {};

  constructor(timeline, dice) {
    Object.assign(this, { timeline, dice });
  }

  strikes(fault) {
    if (!this.dice.chance(this.#chances[fault] ?? 0)) return false;
    this.counts[fault] = (this.counts[fault] ?? 0) + 1;
    return true;
  }

  /** The usual faults all the time, and on top of them one spell after another, at times two together. */
  async rage(until) {
    const { timeline, dice } = this;
    const last = (duration) => timeline.sleepUntil(Math.min(until, timeline.now() + duration));
    for (let turn = dice.between(0, SPELLS.length); timeline.now() < until; turn++) {
      this.#chances = USUAL;
      await last(dice.between(0, 6 * MINUTE));
      const [longest, spell] = SPELLS[turn % SPELLS.length];
      this.#chances = { ...USUAL, ...(dice.chance(0.3) && dice.pick(SPELLS)[1]), ...spell };
      await last(dice.between(longest / 2 - 30 * SECOND, longest));
    }
    this.#chances = {};
  }
}
