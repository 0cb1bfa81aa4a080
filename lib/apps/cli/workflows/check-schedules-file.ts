import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { parseCron } from '../../../formats/cron/cron.ts';
import { parseSchedulesFile, SCHEDULES_FILE, type FileSchedule } from '../../../formats/schedules-file/parse.ts';
import type { Problem } from '../../../formats/workflow/model.ts';
import type { ParseResult } from '../../../formats/workflow/parse.ts';
import { quoteRaw, START } from '../../../formats/workflow/problems.ts';
import { readAndParse } from './read-file.ts';

/** A workflow may be called `schedules.yml` too, but it then lies in a folder of workflows. */
export function isSchedulesFile(cwd: string, file: string): boolean {
  const path = resolve(cwd, file);
  const folder = basename(dirname(path));
  if (folder === '.belfry') return /^schedules?\.ya?ml$/i.test(basename(path));
  return basename(path) === basename(SCHEDULES_FILE) && folder !== 'workflows';
}

/** The problems of a schedules file, as far as they can be known without a server. */
export function checkSchedulesFile(cwd: string, file: string): Omit<ParseResult, 'workflow'> {
  const { errors, warnings, schedules } = readAndParse(cwd, file, parseSchedulesFile);
  const path = resolve(cwd, file);
  const root = basename(dirname(path)) === '.belfry' ? dirname(dirname(path)) : undefined;
  const misnamed = { ...START, message: `Belfry reads only ${SCHEDULES_FILE}. Rename this file.` };
  return {
    errors: basename(path) === basename(SCHEDULES_FILE) ? errors : [misnamed, ...errors],
    warnings: [...warnings, ...schedules.flatMap((each) => (root && findMissingWorkflow(root, each)) || [])],
    schedules: schedules.map(({ name, fields, line, column }) => {
      const { entry } = fields;
      return { name, entry, timezone: parseCron(entry, fields).timezone, line, column };
    }),
  };
}

/** Another branch may have other files, and a git host may be given a workflow's name without its folder. */
function findMissingWorkflow(root: string, { fields, line, column }: FileSchedule): Problem | undefined {
  const { workflow, branch, target } = fields;
  if (!workflow || branch || (target === 'host' && !workflow.includes('/'))) return undefined;
  if (existsSync(join(root, workflow))) return undefined;
  return { line, column, message: `This working copy has no workflow ${quoteRaw(workflow)}.` };
}
