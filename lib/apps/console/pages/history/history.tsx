import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { HistoryJson } from '../../../../server/api/shapes/history.ts';
import { query } from '../../api.ts';
import { useResource } from '../../hooks.ts';
import { Loaded, Notice } from '../../ui/feedback.tsx';
import { Page, Section } from '../../ui/page.tsx';
import { formatLateness } from '../../ui/time.tsx';
import { LatenessChart, OutcomeChart, Patterns } from './charts.tsx';
import './history.css';
import { bucketStart, countSlots, describeResults } from './summary.ts';

const PERIODS = { 1: '24 hours', 7: '7 days', 30: '30 days', 90: '90 days' };

/** It has a page of its own, and is not refreshed, because it reads the fires of every schedule. */
export function HistoryPage(): JSX.Element {
  return (
    <Page title="History">
      <History title="All the schedules that you may see" route="/schedules/history" initialDays={7} />
    </Page>
  );
}

interface HistoryProps {
  title: string;
  route: string;
  initialDays: keyof typeof PERIODS;
  refresh?: number;
}

export function History({ title, route, initialDays, refresh }: HistoryProps): JSX.Element {
  const [days, setDays] = useState(String(initialDays));
  const resource = useResource<HistoryJson>(
    route + query({ days, utc_offset: -new Date().getTimezoneOffset() }),
    refresh,
  );
  const period = (
    <select aria-label="Period" value={days} onChange={(event) => setDays(event.currentTarget.value)}>
      {Object.entries(PERIODS).map(([value, name]) => (
        <option key={value} value={value}>
          Last {name}
        </option>
      ))}
    </select>
  );
  return (
    <Section title={title} actions={period}>
      <Loaded resource={resource}>
        {(history) => (
          <>
            {history.truncated && (
              <Notice tone="warn">
                There are too many fires or schedules to count them all, so these figures cover only a part. Choose a
                shorter period, or open one schedule.
              </Notice>
            )}
            {countSlots(history.total) === 0 ? (
              <p class="card muted">Nothing fired in this period.</p>
            ) : (
              <Figures history={history} />
            )}
          </>
        )}
      </Loaded>
    </Section>
  );
}

function Figures({ history }: { history: HistoryJson }): JSX.Element {
  const { late } = history.total;
  const facts = {
    Slots: countSlots(history.total).toLocaleString(),
    ...(late && {
      'Median lateness': formatLateness(late.median_ms),
      '95th percentile': formatLateness(late.p95_ms),
      Worst: formatLateness(late.worst_ms),
    }),
  };
  return (
    <div class="card stack history">
      <Patterns />
      <dl class="facts">
        {Object.entries(facts).map(([term, value]) => (
          <div key={term}>
            <dt>{term}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
      <div class="charts">
        {late && <LatenessChart history={history} />}
        <OutcomeChart history={history} />
      </div>
      <details>
        <summary>Show as a table</summary>
        <FigureTable history={history} />
      </details>
    </div>
  );
}

function FigureTable({ history }: { history: HistoryJson }): JSX.Element {
  const rows = [...history.buckets.entries()].filter(([, bucket]) => countSlots(bucket) > 0).reverse();
  return (
    <table>
      <thead>
        <tr>
          {['From (your time)', 'Outcomes', 'Median lateness', '95th percentile', 'Worst'].map((title) => (
            <th key={title}>{title}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map(([index, { late, results }]) => (
          <tr key={index}>
            <td class="short">{bucketStart(history, index)}</td>
            <td class="wide">{describeResults({ late, results })}</td>
            <td data-label="Median lateness">{late && formatLateness(late.median_ms)}</td>
            <td data-label="95th percentile">{late && formatLateness(late.p95_ms)}</td>
            <td data-label="Worst">{late && formatLateness(late.worst_ms)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
