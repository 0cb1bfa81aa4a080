import type { JSX } from 'preact';
import { fireIdentity } from '../../../../server/api/fire-identity.ts';
import type { FireJson, ListedScheduleJson, RepoJson } from '../../../../server/api/shapes.ts';
import { statusStyle } from '../../ui/status.tsx';
import { formatTime } from '../../ui/time.tsx';
import { runLink } from './links.ts';

export const STRIP_LENGTH = 10;

/** Returns the status of the fire's run if that is known, and otherwise the fire's outcome. */
export function fireResult(fire: FireJson): string {
  return fire.run_status ?? fire.outcome;
}

/**
 * Returns what is wrong with a schedule, if anything. The latest fire that has ended decides, so that a failing
 * schedule still stands out while it runs again. With several branches, the worst of their latest fires does.
 */
export function findTrouble({
  recent = [],
}: ListedScheduleJson): { tone: string; word: string; why: string } | undefined {
  const newest = recent[0]?.scheduled_for;
  const ended = recent.filter(
    (fire, index) => !isUnderWay(fire, fire.branch ? fire.scheduled_for === newest : index === 0),
  );
  const deciding = ended.filter(
    ({ branch }, index) =>
      index === 0 || (branch && ended[0]?.branch && ended.findIndex((other) => other.branch === branch) === index),
  );
  const latest =
    deciding.find((fire) => TROUBLES[fireResult(fire)] === 'failing') ??
    deciding.find((fire) => fireResult(fire) in TROUBLES);
  if (!latest) return undefined;
  const word = TROUBLES[fireResult(latest)];
  const why = [latest.branch, latest.reason].filter(Boolean).join(': ');
  return word ? { tone: statusStyle(fireResult(latest))[0], word, why } : undefined;
}

/** Belfry may never learn how a forward ended, so only the newest one without a result is taken to be running. */
function isUnderWay(fire: FireJson, isNewest: boolean): boolean {
  if (fire.retry_at > 0) return true;
  const result = fireResult(fire);
  if (result === 'forwarded') return isNewest && fire.reason === '';
  return ['pending', 'waiting', 'started'].includes(result);
}

const TROUBLES: Record<string, string> = {
  failure: 'failing',
  failed: 'failing',
  missed: 'missed',
  skipped: 'skipping',
  unknown: 'in doubt',
};

/** Shows recent fires, oldest on the left. The Tab key skips its links, since the schedule's page has them all. */
export function Strip({ repo, fires }: { repo: RepoJson; fires: FireJson[] }): JSX.Element {
  if (fires.length === 0) return <span class="muted">No fires yet</span>;
  return (
    <span class="strip">
      <span class="hidden">Newest first: {fires.map(fireResult).join(', ')}</span>
      {fires.toReversed().map((fire) => {
        const [tone, sign] = statusStyle(fireResult(fire));
        const title = [
          formatTime(fire.scheduled_for),
          fire.branch,
          fireResult(fire),
          fire.flaky && 'flaky',
          fire.reason,
        ]
          .filter(Boolean)
          .join(' · ');
        const href = fire.run_id === null ? undefined : runLink(repo, fire.run_id);
        return (
          <a key={fireIdentity(fire)} class={tone} href={href} title={title} tabIndex={-1} aria-hidden="true">
            {sign}
          </a>
        );
      })}
    </span>
  );
}
