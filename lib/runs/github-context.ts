import { fullName, type Repo } from '../repos/repo.ts';
import type { Json } from '../workflow/model.ts';
import type { Run } from './run.ts';

type Facts = Pick<Run, 'id' | 'number' | 'name' | 'workflow' | 'event' | 'actor' | 'commit' | 'ref'> & {
  pullRequest?: { headBranch: string; baseBranch: string };
};

/** Every value but `event` is a string: stock runners read anything else as empty. */
export function githubContext(
  repo: Pick<Repo, 'org' | 'name' | 'branch'>,
  run: Facts,
  payload: Record<string, Json>,
): Record<string, Json> {
  const repository = { name: repo.name, full_name: fullName(repo), default_branch: repo.branch };
  return {
    event_name: run.event,
    event: { repository: { ...repository, owner: { login: repo.org } }, ...payload },
    actor: run.actor,
    repository: fullName(repo),
    repository_owner: repo.org,
    sha: run.commit,
    ref: run.ref,
    ref_name: run.ref.replace(/^refs\/\w+\//, ''),
    ref_type: run.ref.startsWith('refs/tags/') ? 'tag' : 'branch',
    head_ref: run.pullRequest?.headBranch ?? '',
    base_ref: run.pullRequest?.baseBranch ?? '',
    workflow: run.name,
    workflow_ref: `${fullName(repo)}/${run.workflow}@${run.ref}`,
    run_id: String(run.id),
    run_number: String(run.number),
    run_attempt: '1',
  };
}
