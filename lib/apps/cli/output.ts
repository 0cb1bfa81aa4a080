import { SECOND, toIso } from '../../base/clock.ts';
import { formatDuration } from '../../base/duration.ts';
import type { Problem } from '../../formats/workflow/model.ts';
import type { Io } from './io.ts';
import { plain, plainJson, plainLines } from './terminal.ts';

export type Cell = string | number | undefined;
/** Headings, each with the way to fill its cell. */
export type Columns<Item> = Record<string, (item: Item) => Cell>;

export interface JsonFlag {
  json?: boolean;
}

/** Prints `value` with --json, and otherwise `lines`. Terminal control characters are escaped in both. */
export function print(io: Io, { json }: JsonFlag, value: unknown, lines: () => readonly string[]): void {
  const output = json ? [plainJson(value)] : lines().map(plain);
  if (output.length > 0) io.stdout.write(`${output.join('\n')}\n`);
}

/** Prints a message to standard error, so that it stays out of what scripts read. */
export function printNotice(io: Io, message: string): void {
  io.stderr.write(`${plainLines(message)}\n`);
}

/** Formats items as aligned rows under headings. A column that is empty in every row is left out. */
export function table<Item>(items: readonly Item[], columns: Columns<Item>): string[] {
  if (items.length === 0) return [];
  const shown = Object.entries(columns).filter(([, cell]) => items.some((item) => cellText(cell(item))));
  const rows = items.map((item) => shown.map(([, cell]) => cellText(cell(item)) || '-'));
  return align([shown.map(([heading]) => heading), ...rows]);
}

/** A label and its value on each line. Empty values are left out. */
export function details(fields: Record<string, Cell>): string[] {
  const rows = Object.entries(fields).map(([label, value]) => [`${label}:`, cellText(value)]);
  return align(rows.filter(([, value]) => value));
}

/** One long cell runs over its column rather than padding every other row to match. */
const WIDEST_COLUMN = 60;

function align(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [at, cell] of row.entries()) {
      widths[at] = Math.max(widths[at] ?? 0, Math.min(cell.length, WIDEST_COLUMN));
    }
  }
  return rows.map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths[at] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

function cellText(cell: Cell): string {
  return plain(String(cell ?? ''));
}

/** Formats a time from the API. The result is empty for 0, which means never. */
export function formatTime(seconds: number | undefined): string {
  return seconds ? toIso(seconds * SECOND) : '';
}

export function formatTimeAndAuthor(seconds: number, author: string): string {
  return author ? `${formatTime(seconds)} by ${author}` : formatTime(seconds);
}

export function formatElapsed(from: number, until: number): string {
  return from && until ? formatDuration((until - from) * SECOND) : '';
}

export function formatLateness(milliseconds: number | null | undefined): string {
  if (milliseconds === null || milliseconds === undefined) return '';
  return milliseconds < 10 * SECOND ? `${milliseconds}ms` : formatDuration(milliseconds);
}

/** Formats a problem as `file:line:column`, which editors and terminals turn into a link. */
export function problemLine(file: string, kind: string, { line, column, message }: Problem): string {
  return `${file}:${line}:${column}: ${kind}: ${message}`;
}

/** Such as "1 job" or "3 jobs". */
export function count({ length }: readonly unknown[], noun: string): string {
  return `${length} ${noun}${length === 1 ? '' : 's'}`;
}
