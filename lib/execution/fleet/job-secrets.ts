import { resolveCallSecrets, secretNamesIn } from '../../formats/workflow/secrets.ts';
import type { Context } from '../../platform/context.ts';
import { orgFromFullName } from '../../tenants/repos/repo.ts';
import { loadSecrets } from '../../tenants/secrets/store.ts';
import type { Job, JobSpec, SharedSpec } from '../runs/job.ts';

/**
 * Secrets are read at hand-out, so that they are never stored with a run. A job gets only those that its steps name.
 */
export async function loadJobSecrets(
  context: Context,
  { repo, repoId }: Job,
  { secretNames }: JobSpec,
  { secretChain }: SharedSpec,
  /** What `github.token` is: the host token if the job has one, and otherwise the job's own. */
  token: string,
): Promise<Record<string, string>> {
  // The result must never be empty: Gitea's runner writes to this map, and an empty one reaches it as nil.
  const tokens = { GITHUB_TOKEN: token, GITEA_TOKEN: token };
  if (secretNames.length === 0) return tokens;
  const owner = { org: orgFromFullName(repo), repoId };
  const stored = await loadSecrets(context, owner, secretChain[0] ? secretNamesIn(secretChain[0]) : secretNames);
  const named = (name: string): boolean =>
    secretNames === 'all' || secretNames.some((each) => each.toUpperCase() === name.toUpperCase());
  const passed = Object.entries(resolveCallSecrets(secretChain, { ...stored, ...tokens }));
  // An empty value would make an older act_runner mask between every two characters.
  return { ...Object.fromEntries(passed.filter(([name, value]) => value && named(name))), ...tokens };
}
