/** Turns a log's lines and its job's steps into the rows that the viewer shows. Pure. */
import { readMarker } from '../../../../formats/protocol/markers.ts';
import type { JobJson } from '../../../../server/api/shapes.ts';

export interface Line {
  /** The marker that the line starts with, such as `group`, or '' if it has none. */
  kind: string;
  /** May hold ANSI escapes. */
  text: string;
}

/** A step, or the lines before or after the steps. */
export interface Part {
  id: string;
  name: string;
  status?: string;
  start: number;
  end: number;
}

/** The heading row of a part or a group, which the reader can open and close. */
export interface Fold {
  id: string;
  open: boolean;
  /** The part that this row heads. Undefined for a `::group::`. */
  part?: Part;
  line: number;
}

/** A plain line is just its index, which keeps a long log cheap. */
export type Row = number | Fold;

export function readLine(raw: string): Line {
  const marker = readMarker(raw);
  return marker ? { kind: marker.kind, text: marker.text.replace(/\r?\n/g, ' ↵ ') } : { kind: '', text: raw };
}

/**
 * Divides `count` lines among the steps. Every line is in exactly one part, whatever the runner has reported so far.
 */
export function splitIntoParts({ steps }: Pick<JobJson, 'steps'>, count: number): Part[] {
  const hasLines = ({ status, log_length }: (typeof steps)[number]): boolean => log_length > 0 || status === 'running';
  const first = steps.find(hasLines);
  let reached = Math.min(first?.log_index ?? count, count);
  const parts: Part[] =
    reached > 0 ? [{ id: 'before', name: first ? 'Set-up' : 'Output', start: 0, end: reached }] : [];
  for (const [index, step] of steps.entries()) {
    const reportedEnd = step.status === 'running' ? count : step.log_index + step.log_length;
    const end = hasLines(step) ? (steps.slice(index + 1).find(hasLines)?.log_index ?? reportedEnd) : reached;
    const start = reached;
    reached = Math.min(Math.max(start, end), count);
    parts.push({ id: `step ${index}`, name: step.name, status: step.status, start, end: reached });
  }
  return reached < count ? [...parts, { id: 'after', name: 'Clean-up', start: reached, end: count }] : parts;
}

/** Returns the rows to show. `chosen` holds what the reader has opened or closed, by the fold's id. */
export function visibleRows(lines: Line[], parts: Part[], chosen: Record<string, boolean>): Row[] {
  const filled = parts.filter(({ start, end }) => end > start);
  const isNotable = ({ status = '' }: Part): boolean => ['failure', 'running', 'cancelled'].includes(status);
  const hasError = ({ start, end }: Part): boolean => lines.slice(start, end).some(({ kind }) => kind === 'error');
  // Failed, running and cancelled steps start out open. If there are none, one other part does.
  const fallback = filled.some(isNotable)
    ? undefined
    : (filled.find(hasError) ?? filled.findLast(({ status }) => status) ?? filled[0]);
  const rows: Row[] = [];
  for (const part of parts) {
    const open = chosen[part.id] ?? (isNotable(part) || part === fallback);
    rows.push({ id: part.id, open, part, line: part.start });
    for (let line = part.start; open && line < part.end; line++) {
      const kind = lines[line]?.kind;
      if (kind === 'group') {
        const { end, startsOpen } = scanGroup(lines, line, part.end);
        const fold = { id: `group ${line}`, open: chosen[`group ${line}`] ?? startsOpen, line };
        rows.push(fold);
        if (!fold.open) line = end - 1;
      } else if (kind !== 'endgroup') rows.push(line);
    }
  }
  return rows;
}

/**
 * Finds the end of the group that begins at `start`. A group starts out open if it holds a problem or has not ended.
 */
function scanGroup(lines: Line[], start: number, limit: number): { end: number; startsOpen: boolean } {
  let startsOpen = false;
  for (let end = start + 1; end < limit; end++) {
    const kind = lines[end]?.kind;
    if (kind === 'endgroup' || kind === 'group') return { end, startsOpen };
    startsOpen ||= kind === 'error' || kind === 'warning';
  }
  return { end: limit, startsOpen: true };
}
