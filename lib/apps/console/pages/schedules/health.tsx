import type { JSX } from 'preact';
import { fireIdentity } from '../../../../server/api/fire-identity.ts';
import type { FireJson, ListedScheduleJson, RepoJson } from '../../../../server/api/shapes.ts';
import { lookOf } from '../../ui/status.tsx';
import { formatTime } from '../../ui/time.tsx';
import { runLink } from './links.ts';

export const STRIP_LENGTH = 10;

export function resultOf(fire: FireJson): string {
  return fire.run_status ?? fire.outcome;
}

/** Judged by the latest fire that has ended, so that a failing schedule still stands out while it runs again. */
export function troubleOf({
  recent = [],
}: ListedScheduleJson): { tone: string; word: string; why: string } | undefined {
  const latest = recent.find((fire) => !['pending', 'waiting', 'started'].includes(resultOf(fire)));
  if (!latest) return undefined;
  const word = TROUBLES[resultOf(latest)];
  return word ? { tone: lookOf(resultOf(latest))[0], word, why: latest.reason } : undefined;
}

const TROUBLES: Record<string, string> = {
  failure: 'failing',
  failed: 'failing',
  missed: 'missed',
  skipped: 'skipping',
  unknown: 'in doubt',
};

/** Oldest on the left. Its links are shortcuts for a pointer: by keyboard, the schedule's page has them all. */
export function Strip({ repo, fires }: { repo: RepoJson; fires: FireJson[] }): JSX.Element {
  if (fires.length === 0) return <span class="muted">No fires yet</span>;
  return (
    <span class="strip">
      <span class="hidden">Newest first: {fires.map(resultOf).join(', ')}</span>
      {fires.toReversed().map((fire) => {
        const [tone, sign] = lookOf(resultOf(fire));
        const title = [formatTime(fire.scheduled_for), resultOf(fire), fire.reason].filter(Boolean).join(' · ');
        const href = fire.run_id === null ? undefined : runLink(repo, fire.run_id);
        return (
          <a key={fireIdentity(fire)} class={tone} {...{ href, title }} tabIndex={-1} aria-hidden="true">
            {sign}
          </a>
        );
      })}
    </span>
  );
}
