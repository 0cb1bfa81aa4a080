/** `belfry plan`: works out which jobs an event would start, from local files alone. */
import { toIso } from '../../../base/clock.ts';
import { InvalidInput } from '../../../base/errors.ts';
import { parseCron } from '../../../formats/cron/cron.ts';
import { Budget } from '../../../formats/workflow/budget.ts';
import { toText } from '../../../formats/workflow/expressions.ts';
import { resolveInputs } from '../../../formats/workflow/inputs.ts';
import { mapValues, type JsonObject } from '../../../formats/workflow/json.ts';
import type { DeclaredSchedule, Workflow } from '../../../formats/workflow/model.ts';
import { previewJobs, type PreviewedJob } from '../../../formats/workflow/preview.ts';
import { quoteRaw } from '../../../formats/workflow/problems.ts';
import {
  DEFAULT_TYPES,
  isTriggeredBy,
  triggerEvents,
  TRIGGERS,
  triggerSetting,
  type TriggerEvent,
} from '../../../formats/workflow/triggers.ts';
import { bindWorkflow } from '../../../formats/workflow/vela/bind.ts';
import { readVariable, type Io } from '../io.ts';
import { configReader, localLoader } from './checkout.ts';
import { mockGithubContext } from './mock-context.ts';
import { readValidWorkflow } from './read-file.ts';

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
const UNCONDITIONAL_EVENTS = ['schedule', 'workflow_dispatch'];
const EVENTS_WITH_INPUTS = [...UNCONDITIONAL_EVENTS, 'workflow_call'];

export async function planFile(io: Io, file: string, options: PlanOptions): Promise<FilePlan> {
  const { workflow, schedules } = readValidWorkflow(io.cwd, file);
  const event = chooseEvent(workflow, options);
  const refusal = whyNotStarted(workflow, event, options);
  if (refusal) return { event: event.name, jobs: [], notes: [refusal] };

  if (options.input && !EVENTS_WITH_INPUTS.includes(event.name)) {
    throw new InvalidInput(
      `The event ${event.name} has no inputs. Add --event workflow_dispatch, or leave out --input.`,
    );
  }
  const vars = options.var ?? {};
  const repository = options.repo ?? readVariable(io, 'BELFRY_REPO') ?? 'org/repo';
  const payload = event.name === 'schedule' ? schedulePayload(schedules, options, io.clock.now()) : mockPayload(event);
  const contextWith = (more: JsonObject): JsonObject =>
    mockGithubContext(repository, workflow, event, { ...payload, ...more });
  const trigger = event.name === 'workflow_call' ? event.name : 'workflow_dispatch';
  const inputs = EVENTS_WITH_INPUTS.includes(event.name)
    ? resolveInputs(workflow, trigger, options.input ?? {}, { github: contextWith({}), vars })
    : {};
  const github = contextWith(Object.keys(inputs).length > 0 ? { inputs: mapValues(inputs, toText) } : {});

  const load = localLoader(io.cwd, file);
  const read = configReader(io.cwd, file);
  const budget = new Budget();
  const bound = bindWorkflow(workflow, github, budget);
  const { jobs, warnings } = await previewJobs(bound, { github, inputs, vars }, load, read, budget);
  const notes =
    jobs.length > 0 ? warnings.map((it) => `warning: ${it}`) : ['The "if" of every job is false for this event.'];
  return { event: event.name, jobs, notes };
}

/** What the options leave open is filled in with something that the workflow listens to. */
function chooseEvent(workflow: Workflow, { event, schedule, branch, tag }: PlanOptions): TriggerEvent {
  const fallback =
    triggerEvents(workflow).find((it) => TRIGGERS.includes(it)) ?? (workflow.vela ? 'push' : 'workflow_dispatch');
  const name = event?.trim().toLowerCase() ?? (schedule === undefined ? fallback : 'schedule');
  if (schedule !== undefined && name !== 'schedule')
    throw new InvalidInput(`--schedule cannot go with --event ${name}.`);

  const [listedType] = name === 'workflow_run' ? [] : triggerSetting(workflow, name, 'types');
  return {
    name,
    action: listedType ?? (TRIGGERS.includes(name) ? DEFAULT_TYPES[name]?.[0] : undefined),
    workflowName: triggerSetting(workflow, name, 'workflows')[0],
    ...(tag === undefined ? { branch: branch ?? sampleBranch(workflow, name) } : { tag }),
  };
}

/** A branch that the event's filter names without wildcards. `main` is preferred, and is also the fallback. */
function sampleBranch(workflow: Workflow, event: string): string {
  const named = triggerSetting(workflow, event, 'branches').filter((pattern) => !/[*?+[!\\]/.test(pattern));
  return named.includes('main') ? 'main' : (named[0] ?? 'main');
}

function whyNotStarted(workflow: Workflow, event: TriggerEvent, { branch, tag }: PlanOptions): string | undefined {
  const { name } = event;
  if (UNCONDITIONAL_EVENTS.includes(name)) return undefined;
  if (!TRIGGERS.includes(name)) return `Belfry never raises ${quoteRaw(name)}. It raises ${TRIGGERS.join(', ')}.`;
  // A Vela pipeline has no `on`. Its rulesets decide for each step instead.
  if (workflow.vela) return undefined;
  if (!triggerEvents(workflow).includes(name))
    return `The workflow does not listen to ${name}: its "on" does not list it.`;
  const ref = branch ?? tag;
  if (ref === undefined || isTriggeredBy(workflow, event)) return undefined;
  return `The filters under "on.${name}" leave out ${quoteRaw(ref)}.`;
}

function schedulePayload(schedules: DeclaredSchedule[], { schedule = '' }: PlanOptions, now: number): JsonObject {
  const declared = schedules.find(({ entry }) => entry === schedule.trim()) ?? schedules[0];
  const slot = declared && parseCron(declared.entry, declared).next(now);
  return { schedule: declared?.entry ?? '', schedule_name: schedule, scheduled_for: toIso(slot ?? now) };
}

function mockPayload({ name, action = '', branch = '', workflowName = '' }: TriggerEvent): JsonObject {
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
