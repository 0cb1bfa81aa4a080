import type { JSX } from 'preact';
import type { ForecastJson, RepoJson } from '../../../../server/api/shapes.ts';
import { useResource } from '../../hooks.ts';
import { canAddRepos, useUser } from '../../session.ts';
import { Empty, Loaded } from '../../ui/feedback.tsx';
import { Page } from '../../ui/page.tsx';
import { Forecast } from './forecast.tsx';
import { repoLink } from './links.ts';
import { ScheduleList } from './list.tsx';

export function Overview(): JSX.Element {
  const forecast = useResource<ForecastJson>('/schedules/forecast', 300_000);
  return (
    <Page title="Overview" actions={canAddRepos(useUser()) && <a href="/-/start">Move an org's cron to Belfry</a>}>
      <Loaded resource={forecast}>{(data) => <Forecast forecast={data} />}</Loaded>
      <ScheduleList route="/schedules" empty={<FirstStep />} onChange={forecast.reload} />
    </Page>
  );
}

function FirstStep(): JSX.Element {
  const user = useUser();
  const step = (repos: RepoJson[]): JSX.Element | string => {
    const own = repos.find(({ role }) => role === 'admin');
    if (own) {
      return (
        <>
          Add one here, or declare it in a workflow file.
          <a class="button primary" href={repos.length > 1 ? '/-/repos' : repoLink(own, 'add-schedule')}>
            {repos.length > 1 ? 'Choose a repo' : 'Add schedule'}
          </a>
        </>
      );
    }
    if (!canAddRepos(user)) return 'Ask an admin to add one, or declare it in a workflow file.';
    return (
      <>
        Connect an org and move its cron to Belfry, or start with a single repo.
        <div class="actions">
          <a class="button primary" href="/-/start">
            Get started
          </a>
          <a class="button" href="/-/repos/add">
            Add a repo
          </a>
        </div>
      </>
    );
  };
  return (
    <Loaded resource={useResource<RepoJson[]>('/repos')}>
      {(repos) => <Empty title="No schedules yet">{step(repos)}</Empty>}
    </Loaded>
  );
}
