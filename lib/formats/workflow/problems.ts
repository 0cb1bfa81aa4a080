import { truncate } from '../../base/text.ts';
import { Budget } from './budget.ts';
import { MAX_PROBLEMS } from './limits.ts';
import type { Position, Problem } from './model.ts';

const MAX_MESSAGE_LENGTH = 400;
const MAX_LISTED = 10;

export const START: Position = { line: 1, column: 1 };

/** Collects a file's problems, within bounds however many it has. */
export class Report {
  readonly errors = new ProblemList('errors');
  readonly warnings = new ProblemList('warnings');
  /** For all the checks of the file together. */
  readonly budget = new Budget();
}

class ProblemList {
  /** Keyed by content, because an error under a YAML anchor is found again for each alias. */
  readonly #problems = new Map<string, Problem>();
  readonly #kind: string;

  constructor(kind: string) {
    this.#kind = kind;
  }

  get size(): number {
    return this.#problems.size;
  }

  get empty(): boolean {
    return this.#problems.size === 0;
  }

  get full(): boolean {
    return this.#problems.size > MAX_PROBLEMS;
  }

  add({ line, column }: Position, text: string): void {
    if (this.full) return;
    const message = printable(text, MAX_MESSAGE_LENGTH);
    this.#problems.set(`${line}:${column}:${message}`, { line, column, message });
  }

  /** In the order of the file. */
  list(): Problem[] {
    const problems = [...this.#problems.values()].sort((a, b) => a.line - b.line || a.column - b.column);
    const message = `Only ${MAX_PROBLEMS} ${this.#kind} are listed. Fix those to see the rest.`;
    return problems.map((problem, index) => (index < MAX_PROBLEMS ? problem : { ...problem, message }));
  }
}

/**
 * Quotes a user's text for a message, shortened but not escaped. `Report` and `formatProblems` escape whole messages.
 */
export function quoteRaw(text: string): string {
  return `"${truncate(text, 60)}"`;
}

/** Formats each problem as a line, `path:line:column: message`, up to about 6,000 characters in all. */
export function formatProblems(path: string, problems: readonly Problem[]): string {
  const lines = problems
    .slice(0, MAX_LISTED)
    .map(
      ({ line, column, message }) =>
        `${printable(path, 150)}:${line}:${column}: ${printable(message, MAX_MESSAGE_LENGTH)}`,
    );
  if (problems.length > MAX_LISTED) lines.push(`and ${problems.length - MAX_LISTED} more`);
  return lines.join('\n');
}

/**
 * Escapes control and invisible characters. Messages quote the file and are printed in terminals, and an invisible
 * character is often the cause of the error.
 */
function printable(text: string, length: number): string {
  const escaped = truncate(text, length).replace(
    /[\p{Cc}\p{Cf}\p{Cs}\u00a0\u2028\u2029]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  );
  return truncate(escaped, length);
}
