import type { JSX } from 'preact';
import { badgeMarkdown } from '../../../../formats/badge.ts';
import type { ScheduleJson } from '../../../../server/api/shapes.ts';
import { api } from '../../api.ts';
import { useAction } from '../../hooks.ts';
import { Failure } from '../../ui/feedback.tsx';
import { Confirm } from '../../ui/form.tsx';
import { Section } from '../../ui/page.tsx';
import { Copyable } from '../setup/parts.tsx';
import { scheduleRoute } from './links.ts';

export function Badge({ schedule, onChange }: { schedule: ScheduleJson; onChange: () => void }): JSX.Element | null {
  const { repo, source, badge_url: url } = schedule;
  const save = (badge: boolean): Promise<void> =>
    api(scheduleRoute(schedule), { method: 'PATCH', body: { badge } }).then(onChange);
  const switchOn = useAction(() => save(true));
  const isAdmin = repo.role === 'admin';
  if (!url && !isAdmin) return null;

  const control = url ? (
    <Confirm verb="Switch off" subject="the badge" onConfirm={() => save(false)}>
      Its address stops working for good. Switching it on again gives a new one.
    </Confirm>
  ) : (
    <button aria-label="Switch on the badge" aria-busy={switchOn.busy} onClick={() => switchOn.run()}>
      Switch on
    </button>
  );
  return (
    <Section title="Status badge" actions={isAdmin && source !== 'file' && control}>
      <Failure error={switchOn.error} />
      <div class="card stack">
        {url && (
          <>
            <p>
              <img src={new URL(url).pathname} alt="The badge" />
            </p>
            <Copyable what="the Markdown" text={badgeMarkdown(url)} />
          </>
        )}
        <p class="muted">
          {url
            ? 'Anyone who has this address sees the status, and nothing else.'
            : 'An image for a README, which shows without a sign-in whether this schedule passes. It is off.'}
          {source === 'file' &&
            ` Set badge: ${String(!url)} in .belfry/schedules.yml to switch it ${url ? 'off' : 'on'}.`}
        </p>
      </div>
    </Section>
  );
}
