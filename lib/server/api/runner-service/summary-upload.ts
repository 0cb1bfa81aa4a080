/**
 * Gitea's runner sends each step's summary in a request outside the runner protocol. Its path is fixed by that runner,
 * and is not under `/api/actions/`, so the API's function receives it.
 */
import { TooLarge, Unauthenticated } from '../../../base/errors.ts';
import { decodeSummary, SUMMARY_LIMITS } from '../../../formats/protocol/summaries.ts';
import type { Context } from '../../../platform/context.ts';
import { bearerToken, jsonReply, type HttpReply, type HttpRequest } from '../../../platform/gateway.ts';
import { taskKey } from '../../../platform/keys.ts';
import { findJobByToken, jobTokenIn } from '../../../execution/fleet/job-token.ts';
import type { Task } from '../../../execution/runs/task.ts';
import { loadSummaryMasker } from '../../../execution/summaries/masking.ts';
import { storeSummary } from '../../../execution/summaries/step-summaries.ts';

/** The header of the reply to `Declare` without which the runner sends no summaries. */
export const SUMMARY_CAPABILITY = ['x-gitea-actions-capabilities', 'job-summary'] as const;

/** The token says which job is calling, so the run and the job in the path are not used. */
const UPLOAD_PATH = /^\/api\/actions_pipeline\/_apis\/pipelines\/workflows\/\d+\/jobs\/\d+\/steps\/(\d+)\/summary$/;

/** Returns undefined for any other request. */
export async function serveSummaryUpload(context: Context, request: HttpRequest): Promise<HttpReply | undefined> {
  const step = UPLOAD_PATH.exec(request.url.pathname)?.[1];
  if (request.method !== 'PUT' || step === undefined) return undefined;
  const token = jobTokenIn(bearerToken(request) ?? '');
  const job = await findJobByToken(context, token);
  const task = job && (await context.table.get<Task>(taskKey(job.taskId ?? 0)));
  if (!task) throw new Unauthenticated('this is not the token of a running job');
  if (request.body.length > SUMMARY_LIMITS.bytes) throw new TooLarge("a step's summary has at most 1 MiB");

  const masker = await loadSummaryMasker(context, task, token);
  await storeSummary(context, task, { number: Number(step), text: decodeSummary(request.body) }, masker);
  return jsonReply(200, {});
}
