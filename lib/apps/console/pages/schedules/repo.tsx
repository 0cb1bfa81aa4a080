import type { JSX } from 'preact';
import { useLocation, useRoute } from 'preact-iso';
import { useEffect } from 'preact/hooks';
import type { RepoJson } from '../../../../server/api/shapes.ts';
import { path } from '../../api.ts';
import { Empty, Notice, sentence } from '../../ui/feedback.tsx';
import { RepoPage, Section } from '../../ui/page.tsx';
import { ScheduleForm } from './form.tsx';
import { repoLink, scheduleLink } from './links.ts';
import { ScheduleList } from './list.tsx';

export function ToSchedules(): null {
  const { org = '', repo = '' } = useRoute().params;
  const { route } = useLocation();
  useEffect(() => route(path`/${org}/${repo}/schedules`, true), [org, repo]);
  return null;
}

export function RepoSchedules(): JSX.Element {
  return (
    <RepoPage tab="schedules">
      {(repo) => (
        <>
          <Problems repo={repo} />
          <ScheduleList
            ofRepo
            route={path`/schedules/${repo.org}/${repo.name}`}
            actions={
              repo.role === 'admin' && (
                <a class="button primary" href={repoLink(repo, 'add-schedule')}>
                  Add schedule
                </a>
              )
            }
            empty={
              <Empty title="No schedules yet">
                <p>
                  {repo.role === 'admin' ? 'Add one here' : 'Ask an admin to add one'}, or push{' '}
                  <code>.belfry/schedules.yml</code>
                  {repo.run_workflows && (
                    <>
                      {' '}
                      or a workflow file with <code>on: schedule</code>
                    </>
                  )}{' '}
                  to {repo.branch}.
                </p>
              </Empty>
            }
          />
        </>
      )}
    </RepoPage>
  );
}

export function AddSchedule(): JSX.Element {
  const { route } = useLocation();
  return (
    <RepoPage tab="schedules" title="Add schedule">
      {(repo) =>
        repo.role === 'admin' ? (
          <Section title="Add schedule">
            <ScheduleForm
              repo={repo}
              back={repoLink(repo, 'schedules')}
              onSaved={(saved) => route(scheduleLink(saved))}
            />
          </Section>
        ) : (
          <Empty title="Only an admin of this repo can add a schedule">
            <a href={repoLink(repo, 'schedules')}>See its schedules</a>
          </Empty>
        )
      }
    </RepoPage>
  );
}

function Problems({ repo: { active, sync_error: syncError, problems } }: { repo: RepoJson }): JSX.Element {
  return (
    <>
      {!active && <Notice tone="warn">This repo is inactive, so its schedules start nothing.</Notice>}
      {syncError && <Notice tone="bad">The repo's files could not be read: {syncError}</Notice>}
      {problems.length > 0 && (
        <Notice tone={problems.some(({ severity }) => severity === 'error') ? 'bad' : 'warn'}>
          <strong>Problems in the repo's files</strong>
          {problems.map(({ file, line, column, severity, message }, index) => (
            <p key={index}>
              <code>{line > 0 ? `${file}:${line}:${column}` : file}</code> {severity}: {sentence(message)}
            </p>
          ))}
        </Notice>
      )}
    </>
  );
}
