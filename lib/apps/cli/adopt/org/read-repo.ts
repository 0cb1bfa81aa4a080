/** Reads what an adoption needs from a repo on GitHub, Gitea or Forgejo. */
import { TooLarge } from '../../../../base/errors.ts';
import { localActionPaths } from '../../../../formats/adopt/repo-files.ts';
import { SCHEDULES_FILE } from '../../../../formats/schedules-file/parse.ts';
import { encodePath } from '../../../../tenants/hosts/http.ts';
import type { HostAccess, HostFile, HostRepo } from '../../host-access/access.ts';
import type { PersonalClient } from '../../host-access/client.ts';

const MAX_ACTION_FILES = 500;

/** Returns the commit at the head of a branch, or undefined if there is no such branch, as in an empty repo. */
export async function findHead(client: PersonalClient, repo: HostRepo, branch: string): Promise<string | undefined> {
  const isGitHub = client.type === 'github';
  const path = `${repo.route}/${isGitHub ? 'git/ref/heads' : 'branches'}/${encodePath(branch)}`;
  // GitHub answers 409 about an empty repo.
  const reply = await client.send({ path, expect: [404, 409] });
  if (reply.status !== 200) return undefined;
  const found = client.json<{ object?: { sha: string }; commit?: { id: string } }>(reply);
  return found.object?.sha ?? found.commit?.id;
}

/** The workflows that the host runs, and the file of schedules. */
export async function readScheduleFiles(access: HostAccess, repo: HostRepo, commit: string): Promise<HostFile[]> {
  const workflows = await access.readWorkflows(repo, commit);
  const schedules = workflows.length > 0 && (await access.readFile(repo, SCHEDULES_FILE, commit));
  return schedules ? [...workflows, schedules] : workflows;
}

/** The repo's own actions that these workflows use, which may test the event just as a workflow does. */
export async function readLocalActions(
  access: HostAccess,
  repo: HostRepo,
  commit: string,
  workflows: HostFile[],
): Promise<HostFile[]> {
  const files: HostFile[] = [];
  const paths = new Set(workflows.flatMap(({ path, bytes }) => localActionPaths(path, bytes)));
  // The loop also reaches the actions that are added while it runs.
  for (const path of paths) {
    if (paths.size > MAX_ACTION_FILES) {
      throw new TooLarge(`its actions are in more than ${MAX_ACTION_FILES} files; run "belfry adopt" in a clone`);
    }
    const file = await access.readFile(repo, path, commit);
    if (!file) continue;
    files.push(file);
    for (const used of localActionPaths(path, file.bytes)) paths.add(used);
  }
  return files;
}

/** The workflows that the host has switched off, and would refuse to dispatch. Forgejo has no such list. */
export async function listDisabledWorkflows(client: PersonalClient, repo: HostRepo): Promise<string[]> {
  const workflows = await client.list<{ path: string; state: string }>(`${repo.route}/actions/workflows`, {
    field: 'workflows',
    expect: [404],
  });
  return (workflows ?? []).filter(({ state }) => state.startsWith('disabled')).map(({ path }) => path);
}
