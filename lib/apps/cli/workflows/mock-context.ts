import type { JsonObject } from '../../../formats/workflow/json.ts';
import type { Workflow } from '../../../formats/workflow/model.ts';
import type { TriggerEvent } from '../../../formats/workflow/triggers.ts';
import { githubContext } from '../../../execution/runs/github-context.ts';

/** A run's `github` context, with made-up values for what only a real run knows. */
export function mockGithubContext(
  repository: string,
  workflow: Workflow,
  event: TriggerEvent,
  payload: JsonObject,
): JsonObject {
  const [repo = '', org = 'org'] = repository.split('/').reverse();
  const { name, branch = 'main', tag } = event;
  const isPull = name === 'pull_request';
  const branchOrTag = tag === undefined ? `refs/heads/${branch}` : `refs/tags/${tag}`;
  const ref = isPull ? 'refs/pull/1/merge' : branchOrTag;
  const run = {
    id: 1,
    number: 1,
    name: workflow.name,
    workflow: workflow.path,
    event: name,
    actor: 'belfry',
    commit: '0'.repeat(40),
    ref,
    pullRequest: isPull ? { headBranch: 'topic', baseBranch: branch } : undefined,
  };
  return githubContext({ org, name: repo, branch: 'main' }, run, payload);
}
