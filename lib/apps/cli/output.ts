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

/** Prints a value for scripts, or lines for people. No line can carry a terminal escape past here. */
export function print(io: Io, { json }: JsonFlag, value: unknown, lines: () => readonly string[]): void {
  const output = json ? [plainJson(value)] : lines().map(plain);
  if (output.length > 0) io.stdout.write(`${output.join('\n')}\n`);
}

/** A remark for the person at the terminal, kept out of what scripts read. */
export function printNotice(io: Io, message: string): void {
  io.stderr.write(`${plainLines(message)}\n`);
}

/** Leaves out a column that is empty in every row. */
export function table<Item>(items: readonly Item[], columns: Columns<Item>): string[] {
  if (items.length === 0) return [];
  const shown = Object.entries(columns).filter(([, cell]) => items.some((item) => textOf(cell(item))));
  const rows = items.map((item) => shown.map(([, cell]) => textOf(cell(item)) || '-'));
  return align([shown.map(([heading]) => heading), ...rows]);
}

/** A label and its value on each line. Empty values are left out. */
export function details(fields: Record<string, Cell>): string[] {
  const rows = Object.entries(fields).map(([label, value]) => [`${label}:`, textOf(value)]);
  return align(rows.filter(([, value]) => value));
}

/** One long cell runs over its column rather than padding every other row to match. */
const WIDEST_COLUMN = 60;

function align(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach((cell, at) => (widths[at] = Math.max(widths[at] ?? 0, Math.min(cell.length, WIDEST_COLUMN))));
  }
  return rows.map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths[at] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

function textOf(cell: Cell): string {
  return plain(String(cell ?? ''));
}

/** A time of the API, where 0 means never. */
export function formatTime(seconds: number | undefined): string {
  return seconds ? toIso(seconds * SECOND) : '';
}

export function timeBy(seconds: number, author: string): string {
  return author ? `${formatTime(seconds)} by ${author}` : formatTime(seconds);
}

export function formatElapsed(from: number, until: number): string {
  return from && until ? formatDuration((until - from) * SECOND) : '';
}

export function formatLateness(milliseconds: number | null | undefined): string {
  if (milliseconds === null || milliseconds === undefined) return '';
  return milliseconds < 10 * SECOND ? `${milliseconds}ms` : formatDuration(milliseconds);
}

/** In the form that editors and terminals turn into a link. */
export function problemLine(file: string, kind: string, { line, column, message }: Problem): string {
  return `${file}:${line}:${column}: ${kind}: ${message}`;
}

export function count({ length }: readonly unknown[], noun: string): string {
  return `${length} ${noun}${length === 1 ? '' : 's'}`;
}
