import { checkConfigFile } from '../../../formats/workflow/checks/matrix-configs.ts';
import { parseWorkflowFile, type ParseResult } from '../../../formats/workflow/parse.ts';
import { Report } from '../../../formats/workflow/problems.ts';
import { checkBudget } from './check-budget.ts';
import { configReader } from './checkout.ts';
import { readAndParse } from './read-file.ts';

export type CheckedWorkflow = Pick<ParseResult, 'errors' | 'warnings' | 'schedules'> & { bytes: Uint8Array };

/** The problems of a workflow file, of the matrix configuration files that it names, and of planning a run of it. */
export async function checkFile(cwd: string, file: string): Promise<CheckedWorkflow> {
  // The file is read once, because it may be a pipe.
  let bytes: Uint8Array = new Uint8Array();
  const parsed: ParseResult = readAndParse(cwd, file, (read) => parseWorkflowFile(file, (bytes = read)));
  const { workflow, errors, warnings, schedules, configs = [] } = parsed;
  if (!workflow && configs.length === 0) return { errors, warnings, schedules, bytes };
  const report = new Report();
  for (const error of errors) report.errors.add(error, error.message);
  for (const warning of warnings) report.warnings.add(warning, warning.message);
  for (const config of configs) await checkConfigFile(config, configReader(cwd, file), report);
  if (workflow && report.errors.empty) {
    const excess = await checkBudget(cwd, file, workflow);
    if (excess) report.errors.add(excess, excess.message);
  }
  return { errors: report.errors.list(), warnings: report.warnings.list(), schedules, bytes };
}
