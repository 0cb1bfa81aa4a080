import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { parseSchedulesFile, SCHEDULES_FILE, type FileSchedule } from '../../../formats/schedules-file/parse.ts';
import { describeRecurrence } from '../../../formats/times/describe.ts';
import { parseRecurrence, type RecurrenceFields } from '../../../formats/times/recurrence.ts';
import type { Position, Problem } from '../../../formats/workflow/model.ts';
import { quoteRaw, START } from '../../../formats/workflow/problems.ts';
import { readAndParse } from './read-file.ts';

interface CheckedFile {
  errors: Problem[];
  warnings: Problem[];
  schedules: (Position & RecurrenceFields & { name: string; description: string })[];
}

/** A workflow may be called `schedules.yml` too, but it then lies in a folder of workflows. */
export function isSchedulesFile(cwd: string, file: string): boolean {
  const path = resolve(cwd, file);
  const folder = basename(dirname(path));
  if (folder === '.belfry') return /^schedules?\.ya?ml$/i.test(basename(path));
  return basename(path) === basename(SCHEDULES_FILE) && folder !== 'workflows';
}

/** The problems of a schedules file, as far as they can be known without a server. */
export function checkSchedulesFile(cwd: string, file: string, now: number): CheckedFile {
  const { errors, warnings, schedules } = readAndParse(cwd, file, parseSchedulesFile);
  const path = resolve(cwd, file);
  const root = basename(dirname(path)) === '.belfry' ? dirname(dirname(path)) : undefined;
  const misnamed = { ...START, message: `Belfry reads only ${SCHEDULES_FILE}. Rename this file.` };
  return {
    errors: basename(path) === basename(SCHEDULES_FILE) ? errors : [misnamed, ...errors],
    warnings: [
      ...warnings,
      ...schedules.flatMap((each) => (root && findMissingWorkflow(root, each)) || []),
      ...schedules.flatMap((each) => findPastTime(each, now) ?? []),
    ],
    schedules: schedules.map(({ name, fields, line, column }) => {
      const { entry, entries, every, at } = fields;
      const recurrence = parseRecurrence(fields);
      const description = describeRecurrence(recurrence);
      return { name, entry, entries, every, at, timezone: recurrence.timezone, line, column, description };
    }),
  };
}

/** This is no error, or a file would break on the day after its single run. */
function findPastTime({ fields, line, column }: FileSchedule, now: number): Problem | undefined {
  if (!fields.at || parseRecurrence(fields).next(now) !== undefined) return undefined;
  return { line, column, message: `The time ${quoteRaw(fields.at)} has passed, so this schedule fires no more.` };
}

/** Another branch may have other files, and a git host may be given a workflow's name without its folder. */
function findMissingWorkflow(root: string, { fields, line, column }: FileSchedule): Problem | undefined {
  const { workflow, branch, target } = fields;
  if (!workflow || branch || (target === 'host' && !workflow.includes('/'))) return undefined;
  if (existsSync(join(root, workflow))) return undefined;
  return { line, column, message: `This working copy has no workflow ${quoteRaw(workflow)}.` };
}
