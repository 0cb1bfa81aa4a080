import type { JSX } from 'preact';
import type { ForwardJson, RepoJson } from '../../../../server/api/shapes.ts';
import { Notice, sentence } from '../../ui/feedback.tsx';
import { HostLink } from './fires.tsx';
import { runLink } from './links.ts';

/** What "Run now" did for each branch of a schedule with branches. */
export function BranchBuilds({ repo, started }: { repo: RepoJson; started: ForwardJson }): JSX.Element {
  const { builds = [], reason: note } = started;
  return (
    <Notice tone={note || builds.some(({ reason }) => reason) ? 'warn' : 'good'}>
      {builds.map(({ branch, outcome, reason, run_id: runId, link }) => (
        <span key={branch}>
          <code>{branch}</code> {outcome}. {sentence(reason)}{' '}
          {runId !== null && <a href={runLink(repo, runId)}>View run</a>}
          <HostLink link={link} />
          <br />
        </span>
      ))}
      {sentence(note)}
    </Notice>
  );
}
