/** From a log's lines and its job's steps to the rows on show. Pure. */
import { readMarker } from '../../../../formats/protocol/markers.ts';
import type { JobJson } from '../../../../server/api/shapes.ts';

export interface Line {
  /** The marker that it starts with, such as `group`; empty for none. */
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

export interface Fold {
  id: string;
  open: boolean;
  /** A group has none. */
  part?: Part;
  line: number;
}

/** A plain line is just its index, which keeps a long log cheap. */
export type Row = number | Fold;

export function readLine(raw: string): Line {
  const marker = readMarker(raw);
  return marker ? { kind: marker.kind, text: marker.text.replace(/\r?\n/g, ' ↵ ') } : { kind: '', text: raw };
}

/** Every line is in exactly one part, whatever the runner has reported so far. */
export function partsOf({ steps }: Pick<JobJson, 'steps'>, count: number): Part[] {
  const hasLines = ({ status, log_length }: (typeof steps)[number]): boolean => log_length > 0 || status === 'running';
  const first = steps.find(hasLines);
  let reached = Math.min(first?.log_index ?? count, count);
  const parts: Part[] =
    reached > 0 ? [{ id: 'before', name: first ? 'Set-up' : 'Output', start: 0, end: reached }] : [];
  for (const [index, step] of steps.entries()) {
    const own = step.status === 'running' ? count : step.log_index + step.log_length;
    const end = hasLines(step) ? (steps.slice(index + 1).find(hasLines)?.log_index ?? own) : reached;
    const start = reached;
    reached = Math.min(Math.max(start, end), count);
    parts.push({ id: `step ${index}`, name: step.name, status: step.status, start, end: reached });
  }
  return reached < count ? [...parts, { id: 'after', name: 'Clean-up', start: reached, end: count }] : parts;
}

/** `chosen` has what the reader has opened or closed, by the fold's id. */
export function rowsOf(lines: Line[], parts: Part[], chosen: Record<string, boolean>): Row[] {
  const filled = parts.filter(({ start, end }) => end > start);
  const isNotable = ({ status = '' }: Part): boolean => ['failure', 'running', 'cancelled'].includes(status);
  const hasError = ({ start, end }: Part): boolean => lines.slice(start, end).some(({ kind }) => kind === 'error');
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
        const { end, matters } = groupAt(lines, line, part.end);
        const fold = { id: `group ${line}`, open: chosen[`group ${line}`] ?? matters, line };
        rows.push(fold);
        if (!fold.open) line = end - 1;
      } else if (kind !== 'endgroup') rows.push(line);
    }
  }
  return rows;
}

/** A group starts out folded, unless it holds a problem or has not ended. */
function groupAt(lines: Line[], start: number, limit: number): { end: number; matters: boolean } {
  let matters = false;
  for (let end = start + 1; end < limit; end++) {
    const kind = lines[end]?.kind;
    if (kind === 'endgroup' || kind === 'group') return { end, matters };
    matters ||= kind === 'error' || kind === 'warning';
  }
  return { end: limit, matters: true };
}
