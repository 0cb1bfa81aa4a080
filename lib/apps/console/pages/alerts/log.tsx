import type { JSX } from 'preact';
import type { DeliveryJson, FullDeliveryJson } from '../../../../server/api/shapes.ts';
import { path, query } from '../../api.ts';
import { useQuery, useResource } from '../../hooks.ts';
import { Loaded } from '../../ui/feedback.tsx';
import { Pager, Section } from '../../ui/page.tsx';
import { Status } from '../../ui/status.tsx';
import { When } from '../../ui/time.tsx';
import { Table } from '../setup/parts.tsx';

/** The deliveries to the destination at `route`. The one that the URL's `delivery` names is shown in full. */
export function DeliveryLog({ route, name }: { route: string; name: string }): JSX.Element {
  const [current] = useQuery();
  const resource = useResource<DeliveryJson[]>(`${route}/deliveries${query({ before: current.before })}`, 15_000);
  const row = ({ number, counts, status, attempts, retry_at, created_at }: DeliveryJson): JSX.Element => (
    <tr key={number}>
      <td>
        <a href={location.pathname + query({ ...current, delivery: number })}>Delivery {number}</a>
      </td>
      <td data-label="Alerts">
        {Object.entries(counts)
          .map(([kind, count]) => `${count} ${kind}`)
          .join(', ')}
      </td>
      <td class="wide">
        <Status value={status} /> {attempts.at(-1)?.error}{' '}
        {retry_at > 0 && (
          <span class="muted">
            Next attempt <When at={retry_at} />
          </span>
        )}
      </td>
      <td class="muted" data-label="Created">
        <When at={created_at} />
      </td>
    </tr>
  );
  return (
    <>
      {current.delivery && <FullDelivery route={route} number={current.delivery} />}
      <Section title={`Log of ${name}`}>
        <Loaded resource={resource}>
          {(deliveries) =>
            deliveries.length > 0 ? (
              <Table columns={['Delivery', 'Alerts', 'Status', 'Created']}>{deliveries.map(row)}</Table>
            ) : (
              <p class="card muted">Nothing has been sent yet.</p>
            )
          }
        </Loaded>
        <Pager resource={resource} />
      </Section>
    </>
  );
}

function FullDelivery({ route, number }: { route: string; number: string }): JSX.Element {
  const resource = useResource<FullDeliveryJson>(route + path`/deliveries/${number}`);
  const row = ({ id, kind, repo, schedule, branch, job, reason }: FullDeliveryJson['alerts'][number]): JSX.Element => (
    <tr key={id}>
      <td class="mono">{id}</td>
      <td data-label="Kind">{kind}</td>
      <td>
        {repo && schedule && (
          <a href={`/${repo}${path`/schedules/${schedule}`}`}>
            {repo} {schedule}
          </a>
        )}{' '}
        {branch}
      </td>
      <td class="wide">
        {reason} {job && <span class="muted">Job: {job}</span>}
      </td>
    </tr>
  );
  return (
    <Section title={`Delivery ${number}`}>
      <Loaded resource={resource}>
        {({ attempts, alerts }) => (
          <>
            <ol aria-label="Attempts">
              {attempts.map(({ at, error }, index) => (
                <li key={index}>
                  <When at={at} />: {error || 'delivered'}
                </li>
              ))}
            </ol>
            <Table columns={['Id', 'Kind', 'Schedule', 'Reason']}>{alerts.map(row)}</Table>
          </>
        )}
      </Loaded>
    </Section>
  );
}
