import type { JSX } from 'preact';
import { formatSize } from '../../../../base/size.ts';
import type { CacheJson } from '../../../../server/api/routes/caches.ts';
import type { RepoJson } from '../../../../server/api/shapes.ts';
import { api, path } from '../../api.ts';
import { useResource } from '../../hooks.ts';
import { Failure } from '../../ui/feedback.tsx';
import { Confirm } from '../../ui/form.tsx';
import { Section } from '../../ui/page.tsx';
import { When } from '../../ui/time.tsx';
import { Table } from './parts.tsx';

/** A repo's newest caches. Nothing is shown while there are none. */
export function Caches({ repo }: { repo: RepoJson }): JSX.Element {
  const route = path`/repos/${repo.org}/${repo.name}/caches`;
  const { data = [], error, next, reload } = useResource<CacheJson[]>(`${route}?per_page=20`);
  if (data.length === 0) return <Failure error={error} />;
  const remove = (suffix: string) => (): Promise<void> => api(route + suffix, { method: 'DELETE' }).then(reload);
  const removeAll = (
    <Confirm verb="Remove all" subject="caches" onConfirm={remove('?all=true')}>
      Jobs start without them, and save new ones.
    </Confirm>
  );
  return (
    <Section title="Caches" actions={removeAll}>
      <Table columns={['Key', 'Size', 'Last used', '']}>
        {data.map(({ id, key, ref, size, last_used_at }) => (
          <tr key={id}>
            <td>
              <strong>{key}</strong>
              <small>{ref}</small>
            </td>
            <td data-label="Size">{formatSize(size)}</td>
            <td data-label="Last used">
              <When at={last_used_at} />
            </td>
            <td class="end">
              <Confirm verb="Remove" subject={`the cache ${key}`} onConfirm={remove(`/${id}`)}>
                The next job that uses this key saves it anew.
              </Confirm>
            </td>
          </tr>
        ))}
      </Table>
      {next && (
        <p class="muted">
          These are the newest. <code>belfry get caches</code> lists the rest.
        </p>
      )}
    </Section>
  );
}
