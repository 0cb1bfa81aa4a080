/** Which artifacts a job may read: those of its own run and, unless it builds a fork's code, of its repo's other runs. */
import { DAY } from '../../base/clock.ts';
import { Forbidden, InvalidInput, NotFound } from '../../base/errors.ts';
import { SMALLEST_DERIVED_ID } from '../../base/ids.ts';
import type { DownloadRequest, Listing, Source } from '../../formats/protocol/artifacts.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey, runKey } from '../../platform/keys.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import type { Job } from '../runs/job.ts';
import type { Run } from '../runs/run.ts';
import { downloadUrl, expiryOf, findArtifact, listRunArtifacts, whyGone } from './store.ts';

const NAMES_SHOWN = 10;

export async function listForJob(context: Context, job: Job, source: Source): Promise<Listing> {
  const other = await findOtherRun(context, job, source);
  const runId = other?.id ?? job.runId;
  const now = context.clock.now();
  const artifacts: Listing['artifacts'] = [];
  const gone: Listing['gone'] = [];
  for (const artifact of await listRunArtifacts(context, runId)) {
    const { id, name, mergedInto } = artifact;
    const reason = whyGone(artifact, now);
    if (reason) gone.push({ id, name, reason, expired: now >= expiryOf(artifact), merged_into: mergedInto });
    else artifacts.push({ id, name });
  }
  return { run_id: runId, repository: job.repo, artifacts, gone, from_fork: other?.untrusted === true };
}

export async function grantDownload(
  context: Context,
  job: Job,
  request: DownloadRequest,
): Promise<{ url: string; sha256: string }> {
  const other = await findOtherRun(context, job, request);
  const artifact = await findArtifact(context, other?.id ?? job.runId, request.name);
  if (!artifact) throw await noSuchArtifact(context, job, other, request.name);
  const isOwnPart = !other && artifact.mergedInto === request.merged_into;
  const reason = whyGone(isOwnPart ? { ...artifact, mergedInto: undefined } : artifact, context.clock.now());
  if (reason) throw new NotFound(`the artifact "${artifact.name}" ${reason}`);
  return { url: await downloadUrl(context, artifact), sha256: artifact.sha256 };
}

/**
 * Returns the run that a step names, or undefined for the job's own. No refusal depends on anything outside the job's
 * repo, so a job cannot learn which other repos and runs exist.
 */
async function findOtherRun(context: Context, job: Job, source: Source): Promise<Run | undefined> {
  const { table, settings } = context;
  const { repository = job.repo, run_id: text = String(job.runId) } = source;
  if (!(await isOwnRepo(context, job, repository))) {
    throw new Forbidden(`a job can download only the artifacts of its own repo, ${job.repo}; remove "repository"`);
  }
  const id = readRunId(text);
  if (id === job.runId) return undefined;

  const [own, other] = await table.getMany<[Run, Run]>([runKey(job.runId), runKey(id)]);
  // Trusted runs have secrets, and their artifacts may hold what was made with them.
  if (!own || own.untrusted) throw new Forbidden("a fork's run can download only its own artifacts");
  if (other?.repoId === job.repoId) return other;
  const days = Math.ceil(settings.retention / DAY);
  throw new NotFound(
    `${job.repo} has no run with the id ${id}; runs and their artifacts are removed after ${days} days`,
  );
}

/** With a token of the host, `github.repository` is the repo's path there, which may differ from its name in Belfry. */
async function isOwnRepo({ table }: Context, job: Job, given: string): Promise<boolean> {
  const matches = (name?: string): boolean => name?.toLowerCase() === given.toLowerCase();
  return matches(job.repo) || matches((await table.get<Repo>(repoKey(job.repoId)))?.path);
}

/** A small number is never taken for a run's number: as the id of a host's run, it would find an unrelated run here. */
function readRunId(text: string): number {
  const id = /^\d+$/.test(text) ? Number(text) : NaN;
  const examples = '${{ github.event.workflow_run.id }} or the ${{ github.run_id }} of an earlier run';
  if (!Number.isSafeInteger(id)) {
    throw new InvalidInput(
      `"run-id" is ${JSON.stringify(text)}, but must be a run's id of 16 digits, such as ${examples}`,
    );
  }
  if (id < SMALLEST_DERIVED_ID) {
    throw new InvalidInput(
      `${id} is not the id of a Belfry run. If it is a run of the git host's own CI, its artifacts are on the host: ` +
        `fetch them with the host's API or CLI. Otherwise give the run's id of 16 digits, not its number, such as ${examples}`,
    );
  }
  return id;
}

async function noSuchArtifact(context: Context, job: Job, other: Run | undefined, name: string): Promise<NotFound> {
  const names = (await listRunArtifacts(context, other?.id ?? job.runId))
    .filter((each) => !whyGone(each, context.clock.now()))
    .map((each) => `"${each.name}"`);
  const more = names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : '';
  const has = names.length === 0 ? 'it has none at all' : `it has ${names.slice(0, NAMES_SHOWN).join(', ')}${more}`;
  if (!other)
    return new NotFound(`this run has no artifact "${name}" (${has}); does this job need the one that uploads it?`);
  const state = other.finishedAt === undefined ? 'has not ended yet' : `ended with the status ${other.status}`;
  return new NotFound(`run ${other.id} has no artifact "${name}" (${has}); it ${state}`);
}
