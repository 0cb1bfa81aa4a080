/** Matches what a repo's files declare with the schedules that it has. Pure. */
import { posix } from 'node:path';
import { InvalidInput } from '../../base/errors.ts';
import { sha256 } from '../../base/ids.ts';
import { parseCron } from '../../formats/cron/cron.ts';
import { checkMinInterval } from '../../formats/cron/interval.ts';
import type { DeclaredSchedule } from '../../formats/workflow/model.ts';
import type { FileProblem } from '../../tenants/repos/repo.ts';
import type { WorkflowFile } from '../../tenants/repos/workflow-files.ts';
import type { Schedule } from '../schedules/schedule.ts';

type Timing = Pick<Schedule, 'entry' | 'timezone'>;

export interface Reconciliation {
  add: (DeclaredSchedule & Pick<Schedule, 'name' | 'workflow'>)[];
  retime: (Timing & { schedule: Schedule })[];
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
    const tooFrequent = declared.flatMap(({ line, column, ...timing }) => {
      const message = intervalFault(timing, minInterval);
      return message ? [{ line, column, message }] : [];
    });
    result.problems.push(
      ...[...errors, ...tooFrequent].map((problem) => ({ file: path, severity: 'error', ...problem }) as const),
      ...warnings.map((problem) => ({ file: path, severity: 'warning', ...problem }) as const),
    );
    // A file with an error keeps its last good schedules.
    if (errors.length + tooFrequent.length > 0) continue;

    const unmatched = new Map(old.map((schedule) => [identity(schedule), schedule]));
    const fresh: DeclaredSchedule[] = [];
    for (const each of declared) {
      const { entry, timezone } = each;
      const schedule = unmatched.get(identity({ entry, timezone }));
      if (!schedule) fresh.push(each);
      else if (schedule.entry !== entry) result.retime.push({ schedule, entry, timezone });
      unmatched.delete(identity({ entry, timezone }));
    }
    const gone = [...unmatched.values()];
    if (gone[0] && fresh[0] && gone.length === 1 && fresh.length === 1) {
      result.retime.push({ schedule: gone[0], entry: fresh[0].entry, timezone: fresh[0].timezone });
    } else {
      result.remove.push(...gone);
      result.add.push(...fresh.map((timing) => ({ ...timing, workflow: path, name: nameFor(path, timing, names) })));
    }
  }
  result.remove.push(...[...byFile.values()].flat());
  return result;
}

/** The same for spellings of one entry. */
function identity({ entry, timezone }: Timing): string {
  try {
    const cron = parseCron(entry, { timezone });
    return `${cron.timezone} ${cron.entry}`;
  } catch (error) {
    if (error instanceof InvalidInput) return `${timezone} ${entry}`;
    throw error;
  }
}

function intervalFault({ entry, timezone }: Timing, minimum: number): string | undefined {
  try {
    checkMinInterval(parseCron(entry, { timezone }), minimum);
    return undefined;
  } catch (error) {
    if (error instanceof InvalidInput) return error.message;
    throw error;
  }
}

/** Names given through the API have no `~`. A retimed schedule keeps its name, so that one may be taken. */
function nameFor(path: string, timing: Timing, taken: Set<string>): string {
  const stem = posix
    .parse(path)
    .name.replace(/[^\w.-]+/g, '-')
    .slice(0, 80);
  for (let salt = 0; ; salt++) {
    const name = `${stem}~${sha256(`${path} ${identity(timing)} ${salt}`).slice(0, 6)}`;
    if (taken.has(name)) continue;
    taken.add(name);
    return name;
  }
}
