/** Leads through `belfry lateness`, `connect` and `adopt`, and shows which of them are done for the chosen org. */
import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { RepoJson, ScheduleJson } from '../../../../server/api/shapes.ts';
import type { ConnectionJson } from '../../../../server/api/shapes/connections.ts';
import { query } from '../../api.ts';
import { useDebounced, useResource, type Resource } from '../../hooks.ts';
import { isAdminOf, useUser } from '../../session.ts';
import { Failure, Loaded } from '../../ui/feedback.tsx';
import { Page } from '../../ui/page.tsx';
import { When } from '../../ui/time.tsx';
import { Connect } from './connect.tsx';
import { hasDefaultUrl } from './host-types.ts';
import { useOrgPicker, type HostOrg } from './org-picker.tsx';
import { Copyable } from './parts.tsx';

const REFRESH = 10_000;
const MEASURED_KEY = 'belfry-measured';

export function FirstRun(): JSX.Element {
  const mayConnect = isAdminOf(useUser());
  const connections = useResource<ConnectionJson[]>(mayConnect ? '/connections?per_page=100' : undefined, REFRESH);
  return (
    <Page title="Get started">
      <div class="stack setup-column">
        <p class="muted">Your builds stay on your git host's runners. Belfry starts them on time, and follows them.</p>
        {mayConnect ? <Loaded resource={connections}>{() => <Steps connections={connections} />}</Loaded> : <Steps />}
      </div>
    </Page>
  );
}

/** Only an admin of the instance has `connections`. */
function Steps({ connections }: { connections?: Resource<ConnectionJson[]> }): JSX.Element {
  const ownOrg = useUser().grants.find(({ org }) => org)?.org ?? '';
  const picker = useOrgPicker(connections?.data?.[0] ?? { type: 'github', url: '', org: ownOrg });
  const org = useDebounced(picker.chosen.org).toLowerCase();
  const isOfOrg = (owned: { org: string }): boolean => owned.org.toLowerCase() === org;

  const repos = useResource<RepoJson[]>('/repos?per_page=100', REFRESH);
  const connection = connections?.data?.find((one) => isOfOrg(one) && one.status === 'ok');
  const schedules = useResource<ScheduleJson[]>(
    org ? `/schedules${query({ search: `${org}/`, per_page: 100 })}` : undefined,
    REFRESH,
  );
  const forwarded = (schedules.data ?? []).filter(({ repo, target }) => isOfOrg(repo) && target === 'host');
  // An org whose repos were added by hand has no connection, and needs none.
  const hasRepos = forwarded.length > 0 || repos.data?.some((repo) => isOfOrg(repo) && repo.host !== 'git');
  const isConnected = Boolean(connection ?? hasRepos);
  const hasBuilt = forwarded.some(({ run_count: builds }) => builds > 0);
  const due = forwarded.filter(({ active, ended }) => active && !ended).map(({ next_run: next }) => next);
  const commands = commandsFor(picker.chosen);

  return (
    <>
      <div class="card">{picker.fields({})}</div>
      <Failure error={repos.error ?? schedules.error} />
      <ol class="stack setup-steps">
        <MeasureStep key={org} org={org} command={commands.lateness} />
        <Step title="Connect the org" done={isConnected}>
          <p class="muted">Belfry sets up a webhook, finds the org's repos, and follows additions and removals.</p>
          {connections ? (
            <Connect picker={picker} onChange={connections.reload} />
          ) : (
            <p>An admin of the instance does this, here or in a terminal.</p>
          )}
          <Copyable what="connect command" text={commands.connect} />
        </Step>
        <Step title="Switch the schedules over" done={forwarded.length > 0}>
          <p class="muted">
            {picker.chosen.type === 'gitlab'
              ? "This takes over the projects' pipeline schedules, with your own token."
              : 'This opens a pull request in each repo, with your own token. Merging it moves the cron to Belfry.'}{' '}
            Add <code>--dry-run</code> to look first, or <code>--undo</code> to go back. Like <code>connect</code>, it
            finds this server through <code>BELFRY_URL</code> and <code>BELFRY_TOKEN</code>.
          </p>
          <Copyable what="adopt command" text={commands.adopt} />
        </Step>
        <Step title="See the first build" done={hasBuilt}>
          <p class="muted">
            The <a href="/-/history">history</a> shows how late each build started, and how it ended.{' '}
            {due.length > 0 && (
              <>
                The next is due <When at={Math.min(...due)} />.
              </>
            )}
          </p>
        </Step>
      </ol>
    </>
  );
}

/** `belfry lateness` talks to no server, so only the user can say that it has been run. */
function MeasureStep({ org, command }: { org: string; command: string }): JSX.Element {
  const [done, setDone] = useState(localStorage.getItem(MEASURED_KEY) === org);
  const toggle = (): void => {
    if (done) localStorage.removeItem(MEASURED_KEY);
    else localStorage.setItem(MEASURED_KEY, org);
    setDone(!done);
  };
  return (
    <Step title="See how late the host's cron is" done={done}>
      <p class="muted">This reads the org's scheduled runs with a token of yours, and changes nothing.</p>
      <Copyable what="lateness command" text={command} />
      <label class="row">
        <input type="checkbox" checked={done} onChange={toggle} />I have run it
      </label>
    </Step>
  );
}

function Step({ title, done, children }: { title: string; done: boolean; children: ComponentChildren }): JSX.Element {
  return (
    <li class="card stack">
      <h2 class="heading">
        <span>{title}</span> <span class={`tag ${done ? 'good' : 'plain'}`}>{done ? '✓ done' : 'to do'}</span>
      </h2>
      {children}
    </li>
  );
}

function commandsFor({ type, url, org }: HostOrg): Record<'lateness' | 'connect' | 'adopt', string> {
  // The commands are pasted into a shell, so a value that the shell would interpret is left as a placeholder.
  const word = (value: string, placeholder: string): string => (/^\w[\w.:/-]*$/.test(value) ? value : placeholder);
  const where = `--org ${word(org, 'ORG')}${url || !hasDefaultUrl(type) ? ` --url ${word(url, 'URL')}` : ''}`;
  const token = '--token-file FILE';
  return {
    lateness: `belfry lateness --type ${type} ${where} ${token}`,
    connect: `belfry connect ${type} ${where}${type === 'github' ? '' : ` ${token}`}`,
    adopt: `belfry adopt --type ${type} ${where} ${token}`,
  };
}
