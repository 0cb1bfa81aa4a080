import type { JSX } from 'preact';
import { MINUTE, SECOND } from '../../../../base/clock.ts';
import { formatSize } from '../../../../base/size.ts';
import type { ArtifactJson } from '../../../../server/api/routes/artifacts.ts';
import { query } from '../../api.ts';
import { useQuery, useResource } from '../../hooks.ts';
import { Loaded } from '../../ui/feedback.tsx';
import { Pager, Section } from '../../ui/page.tsx';
import { When } from '../../ui/time.tsx';

export function Artifacts({ route, live }: { route: string; live: boolean }): JSX.Element | null {
  const [{ before }] = useQuery();
  // The links expire, so even an ended run's list is read again.
  const artifacts = useResource<ArtifactJson[]>(
    `${route}/artifacts${query({ before })}`,
    live ? 15 * SECOND : 5 * MINUTE,
  );
  if (!artifacts.data?.length && !artifacts.error) return null;
  return (
    <Section title="Artifacts">
      <Loaded resource={artifacts}>
        {(list) => (
          <table>
            <thead>
              <tr>
                <th>Name</th>
                <th>Job</th>
                <th>Size</th>
                <th>Expires</th>
              </tr>
            </thead>
            <tbody>
              {list.map(({ id, name, job, size, expires_at, download_url }) => (
                <tr key={id}>
                  <td>
                    <a href={download_url} download>
                      {name}
                    </a>
                  </td>
                  <td data-label="Job">{job}</td>
                  <td data-label="Size">{formatSize(size)}</td>
                  <td data-label="Expires">
                    <When at={expires_at} />
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        )}
      </Loaded>
      <Pager resource={artifacts} />
    </Section>
  );
}
