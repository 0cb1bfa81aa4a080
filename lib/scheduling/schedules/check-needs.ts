/** Warns of the steps of a scheduled workflow that will not work with the repo's settings, as `belfry check` does. */
import { LRUCache } from 'lru-cache';
import { InvalidInput } from '../../base/errors.ts';
import { Budget, NOTHING_SPENT } from '../../formats/workflow/budget.ts';
import type { Survey } from '../../formats/workflow/needs/model.ts';
import { surveyWorkflow } from '../../formats/workflow/needs/survey.ts';
import { describeNote, judge, type Finding } from '../../formats/workflow/needs/verdict.ts';
import { formatProblems } from '../../formats/workflow/problems.ts';
import type { Context } from '../../platform/context.ts';
import { findHostConfig } from '../../tenants/hosts/store.ts';
import type { Head } from '../../tenants/repos/refs.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { readConfigFile } from '../../tenants/repos/workflows.ts';

/** Each may cost the host two requests, and the reply to the save waits for them. */
const MAX_FOLLOWED_FILES = 5;
/** Of a run's budget. One sync saves many schedules, each with several branches. */
const BUDGET_SHARE = 0.25;
const NO_HOST_API = 'A plain git repo has no host token. Give the step a secret, or add the repo through its host.';

/** Schedules often share a workflow, and a commit never changes. */
const surveys = new LRUCache<string, Survey, () => Promise<Survey>>({
  maxSize: 4 * 1024 * 1024,
  sizeCalculation: (survey) => JSON.stringify(survey).length,
  ignoreFetchAbort: true,
  fetchMethod: (_key, _stale, { context: load }) => load(),
});

/** Returns one warning for each need, with the first place that has it. The workflow must be valid. */
export async function checkNeeds(context: Context, repo: Repo, path: string, head: Head): Promise<string[]> {
  const key = JSON.stringify([repo.id, fullName(repo), head.commit, head.ref, path]);
  const survey = await surveys.forceFetch(key, { context: () => loadSurvey(context, repo, path, head) });
  const host = await findHostConfig(context, repo.host);
  const checkout = !host || host.app_id !== undefined || repo.cloneToken ? 'clone' : 'archive';
  // Any runner may register before the slot, so its kind is taken to be Belfry's own and its labels are left open.
  const { needs, findings } = judge(survey, {
    hostToken: repo.hostToken ?? 'none',
    checkout,
    runner: 'belfry',
    labels: ['*'],
  });
  return needs.flatMap((need) => {
    const [first, ...others] = findings.filter((finding) => finding.need === need);
    if (!first) return [];
    const more = others.length > 0 ? ` "belfry check" lists ${others.length} more like it.` : '';
    const message = describeNote({ ...first, advice: adviceFor(first, host !== undefined) });
    return formatProblems(first.path ?? path, [{ ...first, message }]) + more;
  });
}

function adviceFor({ need, advice }: Finding, hostHasApi: boolean): string {
  if (!hostHasApi && need.startsWith('host-token')) return NO_HOST_API;
  return need === 'stock-runner' ? 'Make sure that a stock runner takes the job.' : advice;
}

async function loadSurvey(context: Context, repo: Repo, path: string, { commit, ref }: Head): Promise<Survey> {
  const read = (file: string): Promise<Uint8Array | undefined> => readConfigFile(context, repo, commit, file);
  // A workflow may be larger than the files that it refers to. Only `belfry check` then looks into it.
  const bytes = await read(path).catch((error: unknown) => {
    if (!(error instanceof InvalidInput)) throw error;
    return undefined;
  });
  if (!bytes) return { events: [], sightings: [] };
  return surveyWorkflow(path, bytes, {
    read,
    events: ['schedule'],
    // A repo that has another name on its host may see either in `github.repository`.
    repository: repo.path === fullName(repo) ? repo.path : undefined,
    ref,
    maxFiles: MAX_FOLLOWED_FILES,
    budget: new Budget(NOTHING_SPENT, BUDGET_SHARE),
  });
}
