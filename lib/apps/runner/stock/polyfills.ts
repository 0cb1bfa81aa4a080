/** What the built-in actions use of Node's globals and Node 18 lacks. A job's image decides which Node they get. */

function provide(target: object, name: string, value: unknown): void {
  if (!(name in target)) Object.defineProperty(target, name, { value, writable: true, configurable: true });
}

provide(AbortSignal, 'any', (signals: AbortSignal[]): AbortSignal => {
  const controller = new AbortController();
  for (const signal of signals) {
    if (signal.aborted) controller.abort(signal.reason);
    else signal.addEventListener('abort', () => controller.abort(signal.reason), { once: true });
  }
  return controller.signal;
});

provide(URL, 'parse', (text: string, base?: string): URL | null => {
  try {
    return new URL(text, base);
  } catch {
    return null;
  }
});
provide(URL, 'canParse', (text: string, base?: string): boolean => URL.parse(text, base) !== null);

provide(Array.prototype, 'toReversed', function (this: unknown[]): unknown[] {
  return [...this].reverse();
});
provide(Array.prototype, 'toSorted', function (this: unknown[], compare?: () => number): unknown[] {
  return [...this].sort(compare);
});
