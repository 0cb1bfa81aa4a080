/** Compares the schedules that a repo's workflow files declare with those that are stored, and plans the changes. */
import { posix } from 'node:path';
import { InvalidInput } from '../../base/errors.ts';
import { sha256 } from '../../base/ids.ts';
import { parseCron } from '../../formats/cron/cron.ts';
import { checkMinInterval } from '../../formats/cron/interval.ts';
import { recurrenceKey } from '../../formats/times/recurrence.ts';
import type { DeclaredSchedule } from '../../formats/workflow/model.ts';
import type { FileProblem } from '../../tenants/repos/repo.ts';
import type { WorkflowFile } from '../../tenants/repos/workflow-files.ts';
import type { Schedule } from '../schedules/schedule.ts';

type CronSpec = Pick<Schedule, 'entry' | 'timezone'>;

export interface Reconciliation {
  add: (DeclaredSchedule & Pick<Schedule, 'name' | 'workflow'>)[];
  retime: (CronSpec & { schedule: Schedule })[];
  remove: Schedule[];
  problems: FileProblem[];
}

export function reconcile(files: WorkflowFile[], existing: Schedule[], minInterval: number): Reconciliation {
  const result: Reconciliation = { add: [], retime: [], remove: [], problems: [] };
  const byFile = Map.groupBy(existing, ({ workflow }) => workflow);
  const names = new Set(existing.map(({ name }) => name));

  for (const { path, schedules: declared, errors, warnings } of files) {
    const old = byFile.get(path) ?? [];
    byFile.delete(path);
    const tooFrequent = declared.flatMap(({ line, column, ...spec }) => {
      const message = findIntervalError(spec, minInterval);
      return message ? [{ line, column, message }] : [];
    });
    result.problems.push(
      ...[...errors, ...tooFrequent].map((problem) => ({ file: path, severity: 'error', ...problem }) as const),
      ...warnings.map((problem) => ({ file: path, severity: 'warning', ...problem }) as const),
    );
    // A file with an error keeps its last good schedules.
    if (errors.length + tooFrequent.length > 0) continue;

    const { add, retime, remove } = matchSchedules(declared, old);
    result.retime.push(...retime);
    result.remove.push(...remove);
    result.add.push(...add.map((spec) => ({ ...spec, workflow: path, name: takeUniqueName(path, spec, names) })));
  }
  // What is left belongs to files that no longer exist.
  result.remove.push(...[...byFile.values()].flat());
  return result;
}

/** Pairs the entries that one file declares with the schedules that are stored for that file. */
function matchSchedules(
  declared: DeclaredSchedule[],
  stored: Schedule[],
): Pick<Reconciliation, 'retime' | 'remove'> & { add: DeclaredSchedule[] } {
  const unmatched = new Map(stored.map((schedule) => [recurrenceKey(schedule), schedule]));
  const add: DeclaredSchedule[] = [];
  const retime: Reconciliation['retime'] = [];
  for (const each of declared) {
    const { entry, timezone } = each;
    const key = recurrenceKey(each);
    const schedule = unmatched.get(key);
    if (!schedule) add.push(each);
    else if (schedule.entry !== entry) retime.push({ schedule, entry, timezone });
    unmatched.delete(key);
  }
  const remove = [...unmatched.values()];

  // If exactly one entry went and one came, that is an edit. The schedule is retimed, and keeps its name and history.
  const [removed] = remove;
  const [added] = add;
  if (removed && added && remove.length === 1 && add.length === 1) {
    retime.push({ schedule: removed, entry: added.entry, timezone: added.timezone });
    return { add: [], retime, remove: [] };
  }
  return { add, retime, remove };
}

function findIntervalError({ entry, timezone }: CronSpec, minimum: number): string | undefined {
  try {
    checkMinInterval(parseCron(entry, { timezone }), minimum);
    return undefined;
  } catch (error) {
    if (error instanceof InvalidInput) return error.message;
    throw error;
  }
}

/**
 * Derives a name for a declared schedule, and adds it to `taken`. It cannot clash with a name given through the API,
 * since those have no `~`. But a retimed schedule keeps the name of its old entry, so the first choice may be taken.
 */
function takeUniqueName(path: string, spec: CronSpec, taken: Set<string>): string {
  const stem = posix
    .parse(path)
    .name.replace(/[^\w.-]+/g, '-')
    .slice(0, 80);
  for (let salt = 0; ; salt++) {
    const name = `${stem}~${sha256(`${path} ${recurrenceKey(spec)} ${salt}`).slice(0, 6)}`;
    if (taken.has(name)) continue;
    taken.add(name);
    return name;
  }
}
