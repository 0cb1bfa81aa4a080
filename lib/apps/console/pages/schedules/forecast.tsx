import type { JSX } from 'preact';
import { SECOND } from '../../../../base/clock.ts';
import type { ForecastJson } from '../../../../server/api/shapes.ts';

const LABEL_EVERY = 3;

const fires = (count: number): string => `${count.toLocaleString()} ${count === 1 ? 'fire' : 'fires'}`;

export function Forecast({ forecast }: { forecast: ForecastJson }): JSX.Element | null {
  const { from, bucket, counts, truncated } = forecast;
  const total = counts.reduce((sum, count) => sum + count, 0);
  if (total === 0 && !truncated) return null;
  const peak = Math.max(...counts);
  const start = (index: number): Date => new Date((from + index * bucket) * SECOND);
  const clock = (index: number): string =>
    start(index).toLocaleTimeString(undefined, { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' });
  const span = (index: number): string => `${clock(index)}–${clock(index + 1)}`;
  const isLabelled = (index: number): boolean =>
    start(index).getMinutes() === 0 && start(index).getHours() % LABEL_EVERY === 0;
  return (
    <section class="card">
      <header class="heading">
        <h2>Next 24 hours</h2>
        <span class="muted">
          {truncated ? `Too many to count: at least ${fires(total)}` : fires(total)} · busiest at{' '}
          {span(counts.indexOf(peak))}, with {peak.toLocaleString()}
        </span>
      </header>
      <div class="forecast" role="img" aria-label="Fires in each quarter of an hour, in your time zone">
        {counts.map((count, index) => (
          <div key={index} title={`${span(index)}: ${fires(count)}`}>
            {count > 0 && (
              <i class={count === peak ? 'peak' : undefined} style={{ height: `${(100 * count) / peak}%` }} />
            )}
            {isLabelled(index) && <small>{clock(index)}</small>}
          </div>
        ))}
      </div>
    </section>
  );
}
