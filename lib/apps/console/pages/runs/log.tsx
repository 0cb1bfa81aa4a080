import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { JobJson } from '../../../../server/api/shapes.ts';
import { Failure } from '../../ui/feedback.tsx';
import { Status } from '../../ui/status.tsx';
import { Ansi } from './ansi.tsx';
import { splitIntoParts, readLine, visibleRows, type Fold, type Line, type Row } from './log-rows.ts';
import './log.css';
import { useLog } from './use-log.ts';

/** In pixels, as in the style sheet. Rows never wrap, so that any of them can be placed without measuring. */
const ROW_HEIGHT = 24;
/** How many rows are rendered above the visible ones. */
const ROWS_ABOVE = 25;
/** How many rows are rendered at once: enough for the tallest view, and a margin on either side. */
const RENDERED_ROWS = 90;
/** Browsers limit an element's height, the strictest to about 17 million pixels. */
const MAX_ROWS = 700_000;

export function Log({ job, route, file }: { job: JobJson; route: string; file: string }): JSX.Element {
  const { lines, pages, caughtUp, error } = useLog(route);
  const [chosen, setChosen] = useState<Record<string, boolean>>({});
  // The view follows the end of the log unless the job succeeded, since failures and new lines are at the end.
  const [follow, setFollow] = useState(job.status !== 'success');
  const [top, setTop] = useState(0);
  const view = useRef<HTMLDivElement>(null);
  const scrolled = useRef(0);
  const parts = useMemo(() => splitIntoParts(job, lines.length), [job, lines.length]);
  const rows = useMemo(() => visibleRows(lines, parts, chosen).slice(-MAX_ROWS), [lines, parts, chosen]);

  useLayoutEffect(() => {
    if (follow) view.current?.scrollTo({ top: rows.length * ROW_HEIGHT });
  }, [follow, rows]);

  const onScroll = ({
    currentTarget: { scrollTop, scrollHeight, clientHeight },
  }: {
    currentTarget: HTMLElement;
  }): void => {
    if (scrollTop < scrolled.current && scrollHeight - scrollTop - clientHeight > ROW_HEIGHT) setFollow(false);
    scrolled.current = scrollTop;
    setTop(Math.floor(scrollTop / ROW_HEIGHT));
  };
  const choose = (changes: Record<string, boolean>): void => {
    setFollow(false);
    setChosen({ ...chosen, ...changes });
  };
  const allOpen = rows.length > 0 && parts.every(({ id }) => chosen[id]);
  const first = Math.max(0, Math.min(top - ROWS_ABOVE, rows.length - RENDERED_ROWS));

  return (
    <>
      <Failure error={error} />
      <div class="log">
        <div class="log-bar">
          <span class="muted">
            {lines.length.toLocaleString()} {lines.length === 1 ? 'line' : 'lines'}
            {!caughtUp && !error && ', loading…'}
            {rows.length === MAX_ROWS && `; the last ${MAX_ROWS.toLocaleString()} are shown`}
          </span>
          <label>
            <input type="checkbox" checked={follow} onChange={() => setFollow(!follow)} /> Follow
          </label>
          <button class="quiet" onClick={() => choose(Object.fromEntries(parts.map(({ id }) => [id, !allOpen])))}>
            {allOpen ? 'Fold steps' : 'Unfold steps'}
          </button>
          <button class="quiet" disabled={!caughtUp || lines.length === 0} onClick={() => download(file, pages)}>
            Download
          </button>
        </div>
        <div class="log-view" ref={view} role="region" aria-label="Log" tabIndex={0} onScroll={onScroll}>
          <div style={{ height: `${rows.length * ROW_HEIGHT}px`, paddingTop: `${first * ROW_HEIGHT}px` }}>
            {rows.slice(first, first + RENDERED_ROWS).map((row) => (
              <LogRow
                key={typeof row === 'number' ? row : row.id}
                row={row}
                lines={lines}
                onToggle={({ id, open }) => choose({ [id]: !open })}
              />
            ))}
          </div>
        </div>
      </div>
    </>
  );
}

function LogRow({ row, lines, onToggle }: { row: Row; lines: Line[]; onToggle: (fold: Fold) => void }): JSX.Element {
  const index = typeof row === 'number' ? row : row.line;
  const { kind, text } = lines[index] ?? readLine('');
  if (typeof row === 'number') {
    return (
      <div class={`log-row log-${kind || 'text'}`} data-line={index + 1}>
        {kind && <strong>{kind}: </strong>}
        <Ansi text={text} />
      </div>
    );
  }
  const { part, open } = row;
  const toggle = { 'aria-expanded': open, onClick: () => onToggle(row) };
  if (!part) {
    return (
      <button class="log-row" data-line={index + 1} {...toggle}>
        <i />
        <Ansi text={text} />
      </button>
    );
  }
  const label = (
    <>
      <i />
      {part.status && <Status value={part.status} bare />}
      {part.name}
    </>
  );
  return part.end > part.start ? (
    <button class="log-row log-step" {...toggle}>
      {label}
    </button>
  ) : (
    <div class="log-row log-step muted">{label}</div>
  );
}

/** Downloads the text that is already loaded, because a plain link to the API could not send the token. */
function download(file: string, pages: string[]): void {
  const href = URL.createObjectURL(new Blob(pages, { type: 'text/plain' }));
  Object.assign(document.createElement('a'), { href, download: file }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
