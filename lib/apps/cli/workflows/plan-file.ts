import { join, relative } from 'node:path';
import { toIso } from '../../../base/clock.ts';
import { InvalidInput } from '../../../base/errors.ts';
import { parseCron } from '../../../formats/cron/cron.ts';
import { Budget } from '../../../formats/workflow/budget.ts';
import { textOf } from '../../../formats/workflow/expressions.ts';
import { resolveInputs } from '../../../formats/workflow/inputs.ts';
import { mapValues, type JsonObject } from '../../../formats/workflow/json.ts';
import type { DeclaredSchedule, Workflow } from '../../../formats/workflow/model.ts';
import { previewJobs, type Loader, type PreviewedJob } from '../../../formats/workflow/preview.ts';
import { formatProblems, quote } from '../../../formats/workflow/problems.ts';
import {
  DEFAULT_TYPES,
  isTriggeredBy,
  triggerEvents,
  TRIGGERS,
  triggerSetting,
  type TriggerEvent,
} from '../../../formats/workflow/triggers.ts';
import { bindWorkflow } from '../../../formats/workflow/vela/bind.ts';
import { githubContext } from '../../../execution/runs/github-context.ts';
import { readVariable, type Io } from '../io.ts';
import { configReader, rootWith } from './checkout.ts';
import { readWorkflowFile } from './read-file.ts';

export interface PlanOptions {
  event?: string;
  schedule?: string;
  input?: Record<string, string>;
  var?: Record<string, string>;
  branch?: string;
  tag?: string;
  repo?: string;
}

export interface FilePlan {
  event: string;
  jobs: PreviewedJob[];
  notes: string[];
}

/** A schedule or a person may start any workflow, whatever its `on` lists. */
const UNCONDITIONAL = ['schedule', 'workflow_dispatch'];
const WITH_INPUTS = [...UNCONDITIONAL, 'workflow_call'];

export async function planFile(io: Io, file: string, options: PlanOptions): Promise<FilePlan> {
  const { workflow, schedules } = readValid(io.cwd, file);
  const event = describeEvent(workflow, options);
  const refusal = whyNotStarted(workflow, event, options);
  if (refusal) return { event: event.name, jobs: [], notes: [refusal] };

  if (options.input && !WITH_INPUTS.includes(event.name)) {
    throw new InvalidInput(
      `The event ${event.name} has no inputs. Add --event workflow_dispatch, or leave out --input.`,
    );
  }
  const vars = options.var ?? {};
  const repository = options.repo ?? readVariable(io, 'BELFRY_REPO') ?? 'org/repo';
  const payload = event.name === 'schedule' ? schedulePayload(schedules, options, io.clock.now()) : payloadOf(event);
  const contextWith = (more: JsonObject): JsonObject =>
    standInContext(repository, workflow, event, { ...payload, ...more });
  const trigger = event.name === 'workflow_call' ? event.name : 'workflow_dispatch';
  const inputs = WITH_INPUTS.includes(event.name)
    ? resolveInputs(workflow, trigger, options.input ?? {}, { github: contextWith({}), vars })
    : {};
  const github = contextWith(Object.keys(inputs).length > 0 ? { inputs: mapValues(inputs, textOf) } : {});

  const [load, read] = [localLoader(io.cwd, file), configReader(io.cwd, file)];
  const budget = new Budget();
  const bound = bindWorkflow(workflow, github, budget);
  const { jobs, warnings } = await previewJobs(bound, { github, inputs, vars }, load, read, budget);
  const notes =
    jobs.length > 0 ? warnings.map((it) => `warning: ${it}`) : ['The "if" of every job is false for this event.'];
  return { event: event.name, jobs, notes };
}

function readValid(cwd: string, file: string): { workflow: Workflow; schedules: DeclaredSchedule[] } {
  const { workflow, errors, schedules } = readWorkflowFile(cwd, file);
  if (!workflow) throw new InvalidInput(formatProblems(file, errors));
  return { workflow, schedules };
}

/** What the options leave open is filled in with something that the workflow listens to. */
function describeEvent(workflow: Workflow, { event, schedule, branch, tag }: PlanOptions): TriggerEvent {
  const fallback =
    triggerEvents(workflow).find((it) => TRIGGERS.includes(it)) ?? (workflow.vela ? 'push' : 'workflow_dispatch');
  const name = event?.trim().toLowerCase() ?? (schedule === undefined ? fallback : 'schedule');
  if (schedule !== undefined && name !== 'schedule')
    throw new InvalidInput(`--schedule cannot go with --event ${name}.`);

  const [listedType] = name === 'workflow_run' ? [] : triggerSetting(workflow, name, 'types');
  const branches = triggerSetting(workflow, name, 'branches').filter((pattern) => !/[*?+[!\\]/.test(pattern));
  return {
    name,
    action: listedType ?? (TRIGGERS.includes(name) ? DEFAULT_TYPES[name]?.[0] : undefined),
    workflowName: triggerSetting(workflow, name, 'workflows')[0],
    ...(tag === undefined
      ? { branch: branch ?? (branches.includes('main') ? 'main' : (branches[0] ?? 'main')) }
      : { tag }),
  };
}

function whyNotStarted(workflow: Workflow, event: TriggerEvent, { branch, tag }: PlanOptions): string | undefined {
  const { name } = event;
  if (UNCONDITIONAL.includes(name)) return undefined;
  if (!TRIGGERS.includes(name)) return `Belfry never raises ${quote(name)}. It raises ${TRIGGERS.join(', ')}.`;
  // A pipeline has no `on`: its rulesets decide, step by step.
  if (workflow.vela) return undefined;
  if (!triggerEvents(workflow).includes(name))
    return `The workflow does not listen to ${name}: its "on" does not list it.`;
  const ref = branch ?? tag;
  if (ref === undefined || isTriggeredBy(workflow, event)) return undefined;
  return `The filters under "on.${name}" leave out ${quote(ref)}.`;
}

function schedulePayload(schedules: DeclaredSchedule[], { schedule = '' }: PlanOptions, now: number): JsonObject {
  const declared = schedules.find(({ entry }) => entry === schedule.trim()) ?? schedules[0];
  const slot = declared && parseCron(declared.entry, declared).next(now);
  return { schedule: declared?.entry ?? '', schedule_name: schedule, scheduled_for: toIso(slot ?? now) };
}

function payloadOf({ name, action = '', branch = '', workflowName = '' }: TriggerEvent): JsonObject {
  switch (name) {
    case 'pull_request':
      return { action, number: 1, pull_request: { number: 1, draft: false, labels: [], base: { ref: branch } } };
    case 'workflow_run':
      return { action, workflow_run: { name: workflowName, head_branch: branch, conclusion: 'success' } };
    case 'repository_dispatch':
      return { action, client_payload: {} };
    default:
      return {};
  }
}

/** A run's `github` context, with stand-ins for what only a run knows. */
export function standInContext(
  repository: string,
  workflow: Workflow,
  event: TriggerEvent,
  payload: JsonObject,
): JsonObject {
  const [repo = '', org = 'org'] = repository.split('/').reverse();
  const { name, branch = 'main', tag } = event;
  const isPull = name === 'pull_request';
  const ref = isPull ? 'refs/pull/1/merge' : tag === undefined ? `refs/heads/${branch}` : `refs/tags/${tag}`;
  const run = {
    ...{ id: 1, number: 1, name: workflow.name, workflow: workflow.path },
    ...{ event: name, actor: 'belfry', commit: '0'.repeat(40), ref },
    pullRequest: isPull ? { headBranch: 'topic', baseBranch: branch } : undefined,
  };
  return githubContext({ org, name: repo, branch: 'main' }, run, payload);
}

export function localLoader(cwd: string, file: string): Loader {
  const loaded = new Map<string, Workflow>();
  return (uses) => {
    const root = /^[.$]\//.test(uses) ? rootWith(uses.slice(2), cwd, file) : undefined;
    if (root === undefined) return undefined;
    const path = join(root, uses.slice(2));
    if (!loaded.has(path)) loaded.set(path, readValid(cwd, relative(cwd, path)).workflow);
    return loaded.get(path);
  };
}
