import { setImmediate } from 'node:timers/promises';

/**
 * Lets callers with the same key share one call, but only a call that starts after they asked: an answer that is
 * already on its way may be older than the question. However many ask, one call runs and one waits.
 */
export class FreshCalls<T> {
  readonly #waiting = new Map<string, Promise<T>>();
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
