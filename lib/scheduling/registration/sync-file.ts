/** The part of a sync that applies `.belfry/schedules.yml`. */
import { Conflict, InvalidInput } from '../../base/errors.ts';
import { SCHEDULES_FILE, type FileSchedule, type SchedulesFile } from '../../formats/schedules-file/parse.ts';
import type { Problem } from '../../formats/workflow/model.ts';
import type { Context } from '../../platform/context.ts';
import type { FileProblem, Repo } from '../../tenants/repos/repo.ts';
import type { WorkflowFile } from '../../tenants/repos/workflow-files.ts';
import { SCHEDULE_DEFAULTS, type Schedule } from '../schedules/schedule.ts';
import { checkSchedule } from '../schedules/warnings.ts';
import { findGapStarts } from './merge-gap.ts';
import { byTimes, changesFromFile, newFromFile, reconcileFile, type FileReconciliation } from './reconcile-file.ts';
import type { Reconciliation } from './reconcile.ts';
import { addSchedule, checkControls, saveSchedule } from './save-schedule.ts';

export interface FilePlan extends FileReconciliation {
  /** The schedules of workflow files that this plan takes over or keeps, and that the rest of the sync must leave alone. */
  claimed: Set<Schedule>;
  problems: FileProblem[];
  /** Whether a schedule was refused for a cause outside the file, which may pass without a new commit. */
  isIncomplete: boolean;
}

/** Checking a schedule takes requests to the host, and a sync may be part of a user's request. */
const MAX_CHECKED = 16;

/** Decides what the file changes. `stored` lists all the repo's schedules. Does no I/O. */
export function planSchedulesFile(
  repo: Repo,
  file: SchedulesFile,
  workflows: WorkflowFile[],
  stored: Schedule[],
): FilePlan {
  const inWorkflows = new Set(
    workflows.flatMap(({ path, schedules }) => schedules.map((each) => byTimes({ ...each, workflow: path }))),
  );
  const undeclared = stored.filter((each) => each.source === 'workflow' && !inWorkflows.has(byTimes(each)));
  const errors = [...file.errors, ...file.schedules.flatMap((each) => findControlError(repo, each) ?? [])];
  const warnings = [...file.warnings, ...file.schedules.flatMap((each) => findDouble(each, inWorkflows) ?? [])];

  if (errors.length > 0) {
    // A file with an error keeps its last good schedules. The commit that broke it may have been moving a workflow's
    // entries into it, so a workflow that has lost them all keeps those too.
    const emptied = new Set(workflows.filter(({ schedules }) => schedules.length === 0).map(({ path }) => path));
    const claimed = new Set(undeclared.filter(({ workflow }) => emptied.has(workflow)));
    return { add: [], keep: [], remove: [], claimed, problems: asProblems(errors, warnings), isIncomplete: false };
  }

  const { add, keep, remove } = reconcileFile(
    file.schedules,
    stored.filter(({ source }) => source === 'file'),
    undeclared,
  );
  // Whoever may push must not replace a schedule that one of the repo's admins has made.
  const apiNames = new Set(stored.filter(({ source }) => source === 'api').map(({ name }) => name));
  const clashes = file.schedules.filter(({ name }) => apiNames.has(name)).map(nameClash);
  return {
    add: add.filter(({ name }) => !apiNames.has(name)),
    keep: keep.filter(({ declared, schedule }) => !apiNames.has(declared.name) && isChanged(declared, schedule)),
    remove,
    claimed: new Set(keep.map(({ schedule }) => schedule)),
    problems: asProblems(clashes, warnings),
    isIncomplete: clashes.length > 0,
  };
}

function isChanged(declared: FileSchedule, schedule: Schedule): boolean {
  return Object.keys(changesFromFile(newFromFile(declared), schedule)).length > 0;
}

/** Saves the plan's new and changed schedules, and returns the problems of those that were refused. */
export async function applySchedulesFile(
  context: Context,
  repo: Repo,
  head: string,
  { add, keep }: FilePlan,
  actor: string,
): Promise<FileProblem[]> {
  const saved: Schedule[] = [];
  const refusals: Problem[] = [];
  const trySave = async ({ line, column }: FileSchedule, save: () => Promise<Schedule>): Promise<void> => {
    try {
      saved.push(await save());
    } catch (error) {
      if (!(error instanceof Conflict || error instanceof InvalidInput)) throw error;
      refusals.push({ line, column, message: error.message });
    }
  };
  for (const { declared, schedule } of keep) {
    const changes = changesFromFile(newFromFile(declared), schedule);
    await trySave(declared, () => saveSchedule(context, repo, schedule, changes, actor, { isSync: true }));
  }
  const gapStarts = await findGapStarts(context, repo, head, add);
  for (const declared of add) {
    const options = { missedSince: gapStarts.get(declared.name) };
    await trySave(declared, () => addSchedule(context, repo, newFromFile(declared), actor, options));
  }
  await Promise.all(saved.slice(0, MAX_CHECKED).map((schedule) => checkSchedule(context, repo, schedule)));
  return asProblems(refusals, []);
}

/**
 * A schedule that moves from the file back to `on.schedule` keeps its id, as it did on the way in. Returns the
 * additions and removals that are not such a move.
 */
export async function moveBackToWorkflows(
  context: Context,
  repo: Repo,
  added: Reconciliation['add'],
  removed: Schedule[],
  actor: string,
): Promise<Pick<Reconciliation, 'add' | 'remove'>> {
  const candidates = Map.groupBy(removed, byTimes);
  const add: Reconciliation['add'] = [];
  for (const each of added) {
    const schedule = candidates.get(byTimes(each))?.shift();
    if (schedule) {
      const { name, entry, timezone, workflow } = each;
      const changes = changesFromFile({ name, entry, timezone, workflow, source: 'workflow' }, schedule);
      await saveSchedule(context, repo, schedule, changes, actor, { isSync: true });
    } else {
      add.push(each);
    }
  }
  return { add, remove: [...candidates.values()].flat() };
}

/** Applies the rules that depend on the repo, which the parser does not know. */
function findControlError(repo: Repo, { fields, line, column }: FileSchedule): Problem | undefined {
  try {
    checkControls(repo, { ...SCHEDULE_DEFAULTS, ...fields });
    return undefined;
  } catch (error) {
    if (error instanceof InvalidInput) return { line, column, message: error.message };
    throw error;
  }
}

function findDouble({ fields, line, column }: FileSchedule, inWorkflows: Set<string>): Problem | undefined {
  const schedule = { ...SCHEDULE_DEFAULTS, ...fields };
  if (!inWorkflows.has(byTimes(schedule))) return undefined;
  return { line, column, message: `${schedule.workflow} has the same entry under on.schedule, so both will fire.` };
}

function nameClash({ name, line, column }: FileSchedule): Problem {
  const message = `A schedule named "${name}" was added through the API, so this one is not applied. Remove or rename one.`;
  return { line, column, message };
}

function asProblems(errors: Problem[], warnings: Problem[]): FileProblem[] {
  return [
    ...errors.map((problem) => ({ ...problem, file: SCHEDULES_FILE, severity: 'error' }) as const),
    ...warnings.map((problem) => ({ ...problem, file: SCHEDULES_FILE, severity: 'warning' }) as const),
  ];
}
