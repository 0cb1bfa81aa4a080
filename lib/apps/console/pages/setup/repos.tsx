import type { JSX } from 'preact';
import type { RepoJson } from '../../../../server/api/shapes.ts';
import { path, query } from '../../api.ts';
import { useQuery, useResource } from '../../hooks.ts';
import { canAddRepos, useUser } from '../../session.ts';
import { Loaded, sentence } from '../../ui/feedback.tsx';
import { Page, Pager } from '../../ui/page.tsx';
import { When } from '../../ui/time.tsx';
import { EmptyList, Table } from './parts.tsx';

export function Repos(): JSX.Element {
  const [{ before }] = useQuery();
  const resource = useResource<RepoJson[]>(`/repos${query({ before, per_page: 50 })}`, 30_000);
  const mayAdd = canAddRepos(useUser());
  const add = (
    <a class="button primary" href="/-/repos/add">
      Add repo
    </a>
  );
  return (
    <Page title="Repos" actions={mayAdd && add}>
      <Loaded resource={resource}>
        {(repos) =>
          repos.length === 0 ? (
            <EmptyList paged={Boolean(before ?? resource.next)} title="No repos yet">
              {mayAdd
                ? 'Add a repo, and Belfry picks up the schedules in its workflow files.'
                : 'Ask an admin to add one, or to give you a token that covers yours.'}
            </EmptyList>
          ) : (
            <Table columns={['Repo', 'Host', 'Branch', 'State', 'Synced']}>
              {repos.map((repo) => (
                <Row key={repo.id} repo={repo} />
              ))}
            </Table>
          )
        }
      </Loaded>
      <Pager resource={resource} />
    </Page>
  );
}

function Row({ repo }: { repo: RepoJson }): JSX.Element {
  return (
    <tr>
      <td>
        <a href={path`/${repo.org}/${repo.name}/schedules`}>
          <strong>{repo.full_name}</strong>
        </a>
        {repo.sync_error && <small>{sentence(repo.sync_error)}</small>}
      </td>
      <td data-label="Host">{repo.host}</td>
      <td data-label="Branch" class="mono">
        {repo.branch}
      </td>
      <td data-label="State">
        <RepoState repo={repo} />
      </td>
      <td data-label="Synced">
        <When at={repo.synced_at} />
      </td>
    </tr>
  );
}

export function RepoState({ repo }: { repo: RepoJson }): JSX.Element {
  const count = (severity: string): string => {
    const { length } = repo.problems.filter((problem) => problem.severity === severity);
    return length === 0 ? '' : `${length} ${severity}${length === 1 ? '' : 's'}`;
  };
  const notes = [
    ['plain', !repo.active && 'inactive'],
    ['warn', repo.state === 'archived' && 'archived'],
    ['bad', repo.state === 'gone' ? 'gone from its host' : repo.sync_error && 'sync failed'],
    ['bad', count('error')],
    ['warn', count('warning')],
  ].filter(([, text]) => text);
  return (
    <span class="tags">
      {(notes.length > 0 ? notes : [['good', 'active']]).map(([tone, text]) => (
        <span key={text} class={`tag ${tone}`}>
          {text}
        </span>
      ))}
    </span>
  );
}
