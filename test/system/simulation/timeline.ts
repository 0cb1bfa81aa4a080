import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { setImmediate } from 'node:timers/promises';

/** Two turns of the event loop, since reads gather for one. */
const everythingBlocked = () => setImmediate().then(() => setImmediate());

/**
 * Virtual time. One event happens at a time, and whatever it sets off runs until it waits for time again. So handlers
 * interleave at every call that they make, and yet the order follows from the seed alone.
 */
export class Timeline {
  /** Latest first. */
  #events = [];

  constructor(start) {
    this.time = start;
  }

  now = () => this.time;
  sleepUntil = (time) => new Promise((resolve) => this.at(time, resolve));
  sleep = (duration) => this.sleepUntil(this.time + duration);

  /** If `action` returns a promise, time stands still until that settles. */
  at(time, action) {
    const event = { time: Math.max(time, this.time), action };
    this.#events.splice(this.#events.findLastIndex((other) => other.time > event.time) + 1, 0, event);
    return event;
  }

  cancel(event) {
    const index = this.#events.lastIndexOf(event);
    if (index >= 0) this.#events.splice(index, 1);
  }

  /** For work that needs real I/O, which must not race with virtual time. */
  instantly(delay, work) {
    return new Promise((resolve, reject) => this.at(this.time + delay, () => work().then(resolve, reject)));
  }

  async runUntil(promise) {
    let done = false;
    const finish = () => (done = true);
    promise.then(finish, finish);
    for (await everythingBlocked(); !done; await everythingBlocked()) {
      const { time, action } = this.#events.pop();
      this.time = time;
      await action();
    }
    return promise;
  }

  /** Takes over the process's timers and randomness, which the SDK's retries and Belfry's tokens use. */
  install(dice) {
    globalThis.setTimeout = (callback, delay = 0, ...args) => {
      const event = this.at(this.time + Math.ceil(delay), () => void callback(...args));
      return Object.assign(event, { ref: () => event, unref: () => event });
    };
    globalThis.clearTimeout = (event) => event && this.cancel(event);
    Math.random = dice.roll;
    crypto.randomBytes = dice.bytes;
    crypto.randomUUID = () => [4, 2, 2, 2, 6].map((length) => dice.bytes(length).toString('hex')).join('-');
    syncBuiltinESMExports();
  }
}
