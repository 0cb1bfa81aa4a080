import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import type { RepoJson } from '../../../server/api/shapes.ts';
import { path } from '../api.ts';
import { Empty } from '../ui/feedback.tsx';
import { RepoPage, type Pages } from '../ui/page.tsx';

const SECTIONS = ['blob', 'commit', 'commits', 'compare', 'issues', 'pull', 'releases', 'tree'];

/**
 * Workflows build links such as `$GITHUB_SERVER_URL/$GITHUB_REPOSITORY/commit/$GITHUB_SHA`, which lead to Belfry. These
 * pages redirect them to the git host.
 */
export const HOST_LINK_PAGES: Pages = Object.fromEntries(
  SECTIONS.map((section) => [`/:org/:repo/${section}/:rest*`, HostLinkPage]),
);

function HostLinkPage(): JSX.Element {
  return <RepoPage tab="runs">{(repo) => <ToHost repo={repo} />}</RepoPage>;
}

function ToHost({ repo }: { repo: RepoJson }): JSX.Element {
  const rest = location.pathname.split('/').slice(3).join('/');
  const hasPages = repo.host !== 'git' && /^https?:\/\//.test(repo.link);
  const target = hasPages ? `${repo.link}/${rest}${location.search}${location.hash}` : undefined;
  useEffect(() => {
    if (target) location.replace(target);
  }, [target]);
  return target ? (
    <Empty title="This page is on the repo's host">
      <a href={target}>Open it there</a>
    </Empty>
  ) : (
    <Empty title="Belfry does not show the contents of a repo">
      <a href={path`/${repo.org}/${repo.name}/runs`}>Go to its runs</a>
    </Empty>
  );
}
