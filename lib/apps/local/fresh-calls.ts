import { setImmediate } from 'node:timers/promises';

/**
 * Lets callers with the same key share one call, but only a call that starts after they asked, because a call that is
 * already running may return a stale result. For each key, at most one call runs and one waits.
 */
export class FreshCalls<T> {
  /** By key: the call that has not started yet, which new callers join. */
  readonly #waiting = new Map<string, Promise<T>>();
  /** By key: settles when the latest call has ended. The next call starts after that. */
  readonly #last = new Map<string, Promise<unknown>>();

  share(key: string, call: () => Promise<T>): Promise<T> {
    const waiting = this.#waiting.get(key);
    if (waiting) return waiting;
    const result = (this.#last.get(key) ?? setImmediate()).then(() => {
      this.#waiting.delete(key);
      return call();
    });
    const forget = (): void => {
      if (!this.#waiting.has(key)) this.#last.delete(key);
    };
    this.#waiting.set(key, result);
    this.#last.set(key, result.then(forget, forget));
    return result;
  }
}
