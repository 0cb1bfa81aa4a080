import { create, toBinary, type MessageInitShape } from '@bufbuild/protobuf';
import type { HandlerContext, ServiceImpl } from '@connectrpc/connect';
import { NotFound, TooLarge, UserError } from '../../../base/errors.ts';
import { OWN_RUNNER } from '../../../formats/protocol/checkout.ts';
import { HEADERS } from '../../../formats/protocol/constants.ts';
import {
  Result,
  RunnerStatus,
  TaskSchema,
  type RunnerSchema,
  type RunnerService,
  type StepState,
} from '../../../formats/protocol/runner_pb.ts';
import { SUMMARY_LIMITS } from '../../../formats/protocol/summaries.ts';
import { MAX_STEPS } from '../../../formats/workflow/limits.ts';
import type { Key } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';
import { taskKey } from '../../../platform/keys.ts';
import { handOut } from '../../../execution/fleet/hand-out.ts';
import { CannotMintNow } from '../../../execution/fleet/host-token.ts';
import { jobToken } from '../../../execution/fleet/job-token.ts';
import { createLogMasking } from '../../../execution/fleet/log-masking.ts';
import { appendLog } from '../../../execution/fleet/logs.ts';
import {
  authenticateRunner,
  registerRunner,
  runnerKey,
  updateRunnerOffer,
  type Runner,
} from '../../../execution/fleet/registry.ts';
import { applyReport, failUnsent, postponeUnsent } from '../../../execution/fleet/reports.ts';
import { endTaskOfRevokedRunner } from '../../../execution/fleet/revoke.ts';
import { readTaskContents } from '../../../execution/fleet/task-contents.ts';
import type { Job, StepProgress } from '../../../execution/runs/job.ts';
import type { Result as JobResult } from '../../../execution/runs/state.ts';
import type { Task } from '../../../execution/runs/task.ts';
import { isWorthSearching, MARKER_KEY, type WorkMarker } from '../../../execution/runs/work-marker.ts';
import { storeAnnotations } from '../../../execution/summaries/annotations.ts';
import { loadSummaryMasker } from '../../../execution/summaries/masking.ts';
import { storeSummary } from '../../../execution/summaries/step-summaries.ts';
import { MAX_REPLY_BYTES } from '../reply-size.ts';
import { SUMMARY_CAPABILITY } from './summary-upload.ts';

const RESULTS = {
  success: Result.SUCCESS,
  failure: Result.FAILURE,
  cancelled: Result.CANCELLED,
  skipped: Result.SKIPPED,
} as const;

/** Translates between the protocol's messages and `lib/execution/fleet`. */
export function runnerMethods(context: Context): ServiceImpl<typeof RunnerService> {
  const { table, clock } = context;
  const maskRows = createLogMasking(context);

  /** Reads the runner that the caller claims to be, and one more item in the same request. */
  const readRunnerWith = <T extends Key>(call: HandlerContext, also: Key): Promise<Partial<[Runner, T]>> => {
    const id = call.requestHeader.get(HEADERS.uuid)?.slice(0, 100) ?? '';
    return table.getMany<[Runner, T]>([runnerKey(id), also]);
  };
  /** Like `readRunnerWith`, and also authenticates the caller as that runner. */
  const authenticateAndRead = async <T extends Key>(
    call: HandlerContext,
    also: Key,
  ): Promise<[Runner, T | undefined]> => {
    const [runner, item] = await readRunnerWith<T>(call, also);
    return [await authenticateRunner(context, runner, runnerToken(call)), item];
  };

  return {
    async register(request) {
      const { runner, token } = await registerRunner(context, request);
      return { runner: { ...runnerMessage(runner), token } };
    },

    async declare(request, call) {
      const [runner] = await authenticateAndRead(call, MARKER_KEY);
      call.responseHeader.set(...SUMMARY_CAPABILITY);
      return { runner: runnerMessage(await updateRunnerOffer(context, runner, request)) };
    },

    // A runner sends back the last `tasks_version` that it was given. Belfry uses it to hold the time of that runner's
    // last search that found no job.
    async fetchTask({ tasksVersion }, call) {
      const now = clock.now();
      const [runner, marker] = await authenticateAndRead<WorkMarker>(call, MARKER_KEY);
      if (!isWorthSearching(marker, Number(tasksVersion), now)) return { tasksVersion };
      const requestKey = call.requestHeader.get(HEADERS.requestKey) || undefined;
      const found = await handOut(context, { runner, runnerToken: runnerToken(call), requestKey });
      if (!found.job) return { tasksVersion: found.exhausted ? BigInt(now) : tasksVersion };
      try {
        return { task: requireFitsInReply(await loadTaskMessage(context, found, runner, new URL(call.url).origin)) };
      } catch (error) {
        if (error instanceof CannotMintNow) await postponeUnsent(context, found.job, error.message);
        else if (error instanceof UserError) await failUnsent(context, found.job, error.message);
        else throw error;
        return { tasksVersion };
      }
    },

    async updateTask({ state, outputs }, call) {
      const id = state?.id ?? 0n;
      const [stored, task] = await readRunnerWith<Task>(call, taskKey(id));
      // Gitea's and Forgejo's runners go on with a job after an error. Only the result `cancelled` stops a revoked one.
      if (!stored && task) {
        const isRevoked = await endTaskOfRevokedRunner(context, task, runnerToken(call));
        if (isRevoked) return { state: { id, result: Result.CANCELLED }, sentOutputs: Object.keys(outputs) };
      }
      const runner = await authenticateRunner(context, stored, runnerToken(call));
      const report = { result: toJobResult(state?.result), steps: toStepProgress(state?.steps ?? []), outputs };
      const result = task?.runnerId === runner.id ? await applyReport(context, task, report) : 'cancelled';
      return {
        state: { id, result: result ? RESULTS[result] : Result.UNSPECIFIED },
        sentOutputs: Object.keys(outputs),
      };
    },

    async updateLog({ taskId, index, rows, noMore }, call) {
      const [runner, task] = await authenticateAndRead<Task>(call, taskKey(taskId));
      if (task?.runnerId !== runner.id) throw new NotFound(`this runner has no task ${taskId}`);
      const lines = await maskRows(
        runner,
        task,
        rows.map((row) => row.content),
      );
      const update = { index: Math.max(0, Number(index)), rows: lines, noMore };
      const received = await appendLog(context, task, update);
      const receivedLines = lines.slice(0, Math.max(0, received - update.index));
      await storeAnnotations(context, task, { index: update.index, lines: receivedLines });
      return { ackIndex: BigInt(received) };
    },

    async updateStepSummary({ taskId, summaries }, call) {
      const [runner, task] = await authenticateAndRead<Task>(call, taskKey(taskId));
      if (task?.runnerId !== runner.id) throw new NotFound(`this runner has no task ${taskId}`);
      if (summaries.length > SUMMARY_LIMITS.perJob) {
        throw new TooLarge(`a job has at most ${SUMMARY_LIMITS.perJob} summaries`);
      }
      const token = jobToken(runnerToken(call), task.id);
      const masker = runner.version === OWN_RUNNER ? undefined : await loadSummaryMasker(context, task, token);
      for (const { stepNumber, content } of summaries) {
        await storeSummary(context, task, { number: Number(stepNumber), text: content }, masker);
      }
      return {};
    },
  };
}

function runnerToken(call: HandlerContext): string {
  return call.requestHeader.get(HEADERS.token) ?? '';
}

function runnerMessage(runner: Runner): MessageInitShape<typeof RunnerSchema> & { $typeName?: undefined } {
  const { id, name, labels, version, ephemeral, listOrder } = runner;
  return { id: BigInt(listOrder), uuid: id, name, labels, version, ephemeral, status: RunnerStatus.IDLE };
}

async function loadTaskMessage(
  context: Context,
  { job, taskId, token }: { job: Job; taskId: number; token: string },
  runner: Runner,
  serverUrl: string,
): Promise<MessageInitShape<typeof TaskSchema>> {
  const [spec, shared] = await Promise.all([context.bucket.unpack(job.spec), context.bucket.unpack(job.shared)]);
  const { needs } = shared;
  const caller = { serverUrl, jobToken: token };
  const { payload, github, secrets, vars } = await readTaskContents(context, { job, spec, shared }, runner, caller);
  return {
    id: BigInt(taskId),
    workflowPayload: Buffer.from(payload),
    context: github,
    secrets,
    needs: Object.fromEntries(
      Object.entries(needs).map(([id, { result, outputs }]) => [id, { result: RESULTS[result as JobResult], outputs }]),
    ),
    vars,
  };
}

/**
 * Refuses a task that is too large for a reply once it is encoded as base64. Otherwise the runner would get a 500, and
 * the job would be handed out again and again.
 */
function requireFitsInReply(task: MessageInitShape<typeof TaskSchema>): MessageInitShape<typeof TaskSchema> {
  const bytes = toBinary(TaskSchema, create(TaskSchema, task)).length;
  const maxBytes = (MAX_REPLY_BYTES * 3) / 4;
  if (bytes <= maxBytes) return task;
  throw new TooLarge(
    `with its matrix, needs, variables and secrets the job has ${bytes} bytes, and a runner can be sent ${maxBytes}; use an artifact`,
  );
}

function toJobResult(result: Result | undefined): JobResult | undefined {
  if (!result) return undefined;
  return (Object.keys(RESULTS) as JobResult[]).find((name) => RESULTS[name] === result) ?? 'failure';
}

function toStepProgress(states: StepState[]): StepProgress[] {
  const byPosition = new Map(states.map((state) => [Number(state.id), state]));
  return Array.from({ length: Math.min(states.length, MAX_STEPS) }, (_, position) => {
    const state = byPosition.get(position);
    const result = toJobResult(state?.result);
    const logIndex = Number(state?.logIndex ?? 0);
    // A running step's length changes with every line, which is not worth a write.
    return {
      result,
      started: state?.startedAt !== undefined,
      logIndex,
      logLength: result ? Number(state?.logLength) : 0,
    };
  });
}
