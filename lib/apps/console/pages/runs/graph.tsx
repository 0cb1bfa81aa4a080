import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { JobJson } from '../../../../server/api/shapes.ts';
import { Status } from '../../ui/status.tsx';
import { layOut, NODE, type Node } from './layout.ts';
import { Elapsed } from './parts.tsx';

interface Selection {
  selected: string;
  onSelect: (id: string) => void;
}

const WORST_FIRST = ['failure', 'running', 'queued', 'cancelled', 'success', 'skipped'];
const ARROW_KEYS: Record<string, 'nextElementSibling' | 'previousElementSibling'> = {
  ArrowDown: 'nextElementSibling',
  ArrowUp: 'previousElementSibling',
};

export function Graph({ jobs, ...selection }: { jobs: JobJson[] } & Selection): JSX.Element {
  const { nodes, edges, width, height } = layOut(jobs);
  const graph = useRef<HTMLElement>(null);
  const status = jobs.find(({ id }) => id === selection.selected)?.status;
  useEffect(() => scrollToSelected(graph.current), [selection.selected, status]);
  return (
    <nav ref={graph} class="job-graph" aria-label="Jobs">
      <div>
        <svg width={width} height={height} aria-hidden="true">
          {edges.map((edge) => (
            <path key={edge} d={edge} />
          ))}
        </svg>
        {nodes.map((node) => (
          <JobNode key={node.key} node={node} {...selection} />
        ))}
      </div>
    </nav>
  );
}

/** A matrix is one stop for the Tab key, and the arrow keys move within it. Its failed jobs come first. */
function JobNode({ node, selected, onSelect }: { node: Node } & Selection): JSX.Element {
  const { key, needs, x, y, height } = node;
  const jobs = node.jobs.toSorted((a, b) => Number(b.status === 'failure') - Number(a.status === 'failure'));
  const tabStop = jobs.find(({ id }) => id === selected) ?? jobs[0];
  const counts = WORST_FIRST.map((status) => [status, jobs.filter((job) => job.status === status).length] as const);
  const style = { left: `${x}px`, top: `${y}px`, width: `${NODE.width}px`, height: `${height}px` };
  return (
    <div
      class="job-node"
      style={style}
      role="group"
      aria-label={needs.length > 0 ? `${key}, after ${needs.join(', ')}` : key}
    >
      {jobs.length > 1 && (
        <header>
          <strong>{key}</strong>
          {counts.map(
            ([status, count]) =>
              count > 0 && (
                <small key={status}>
                  <Status value={status} bare /> {count}
                </small>
              ),
          )}
        </header>
      )}
      <div>
        {jobs.map((job) => (
          <button
            key={job.id}
            title={job.name}
            aria-current={job.id === selected}
            tabIndex={job === tabStop ? 0 : -1}
            onClick={() => onSelect(job.id)}
            onKeyDown={moveFocus}
          >
            <Status value={job.status} bare />
            <span class="name">{job.name}</span>
            <Elapsed from={job.started_at} to={job.finished_at} />
          </button>
        ))}
      </div>
    </div>
  );
}

/** Scrolls the graph to the selected job, and leaves the page where the reader has it. */
function scrollToSelected(graph: HTMLElement | null): void {
  const { scrollX, scrollY } = window;
  graph?.querySelector('[aria-current=true]')?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
  scrollTo(scrollX, scrollY);
}

function moveFocus(event: KeyboardEvent): void {
  const step = ARROW_KEYS[event.key];
  const next = step && (event.currentTarget as HTMLElement)[step];
  if (!(next instanceof HTMLElement)) return;
  event.preventDefault();
  next.focus();
}
