import type { ComponentChildren, FunctionComponent, JSX } from 'preact';
import { useLocation, useRoute } from 'preact-iso';
import { useEffect } from 'preact/hooks';
import type { RepoJson } from '../../../server/api/shapes.ts';
import { path, query } from '../api.ts';
import { useResource, type Resource } from '../hooks.ts';
import { Loaded } from './feedback.tsx';

/** Page components by path pattern, such as `/:org/:repo/runs`. */
export type Pages = Record<string, FunctionComponent>;

export function Page({
  title,
  actions,
  children,
}: {
  title: string;
  actions?: ComponentChildren;
  children: ComponentChildren;
}): JSX.Element {
  useTitle(title);
  return (
    <main id="content" tabIndex={-1}>
      <header class="heading">
        <h1>{title}</h1>
        <div class="actions">{actions}</div>
      </header>
      {children}
    </main>
  );
}

const TABS = { schedules: 'Schedules', runs: 'Runs', alerts: 'Alerts', secrets: 'Secrets', settings: 'Settings' };

interface RepoPageProps {
  tab: keyof typeof TABS;
  /** For the browser's tab. */
  title?: string;
  children: (repo: RepoJson, reload: () => void) => ComponentChildren;
}

/** The frame of every page under `/:org/:repo`. */
export function RepoPage({ tab, title = TABS[tab], children }: RepoPageProps): JSX.Element {
  const { org = '', repo: name = '' } = useRoute().params;
  const resource = useResource<RepoJson>(path`/repos/${org}/${name}`, 30_000);
  const tabs = Object.entries(TABS).filter(
    ([key]) => resource.data?.role === 'admin' || key === 'schedules' || key === 'runs',
  );
  useTitle(`${title} · ${org}/${name}`);
  return (
    <main id="content" tabIndex={-1}>
      <h1>
        <span class="muted">{org} /</span> {name}
      </h1>
      <nav class="tabs" aria-label="Repo">
        {tabs.map(([key, label]) => (
          <a key={key} href={path`/${org}/${name}/${key}`} aria-current={key === tab ? 'page' : undefined}>
            {label}
          </a>
        ))}
      </nav>
      <Loaded resource={resource}>{(repo) => children(repo, resource.reload)}</Loaded>
    </main>
  );
}

export function Section({
  title,
  actions,
  children,
}: {
  title: ComponentChildren;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}): JSX.Element {
  return (
    <section>
      <header class="heading">
        <h2>{title}</h2>
        <div class="actions">{actions}</div>
      </header>
      {children}
    </section>
  );
}

/** Links to the newest and the next page of a list that is paged by the URL's `before`. */
export function Pager({ resource: { next } }: { resource: Resource<unknown> }): JSX.Element | null {
  const { query: current } = useLocation();
  if (next === undefined && !current.before) return null;
  const link = (before: string): string => location.pathname + query({ ...current, before });
  return (
    <nav class="pager" aria-label="Pages">
      {current.before && (
        <a class="button" href={link('')}>
          Newest
        </a>
      )}
      {next !== undefined && (
        <a class="button" href={link(next)}>
          Older
        </a>
      )}
    </nav>
  );
}

function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Belfry`;
  }, [title]);
}
