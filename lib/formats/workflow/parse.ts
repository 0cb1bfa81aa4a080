/** The entry point for reading a workflow file: decodes it, parses its YAML, and runs the schema and all the checks. */
import { truncate } from '../../base/text.ts';
import { readWorkflowTemplate } from './adapter/template.ts';
import { OverBudget } from './budget.ts';
import { checkEvents } from './checks/events.ts';
import { checkIgnored } from './checks/ignored.ts';
import { checkMatrices } from './checks/matrices.ts';
import { readDeclaredConfigs, type DeclaredConfig } from './checks/matrix-configs.ts';
import { checkNeeds } from './checks/needs.ts';
import { readSchedules } from './checks/schedules.ts';
import { checkTraps } from './checks/traps.ts';
import { MAX_NAME_LENGTH } from './limits.ts';
import type { DeclaredSchedule, JobDefinition, Problem, Workflow } from './model.ts';
import { Report, START } from './problems.ts';
import { chargeReading } from './reading-cost.ts';
import { checkRules } from './rules.ts';
import { isNull, type Node } from './tree.ts';
import { isVelaPath, readVela } from './vela/read.ts';
import { readYamlFile } from './yaml-file.ts';

export { formatProblems } from './problems.ts';

export interface ParseResult {
  /** Present exactly when there are no errors. */
  workflow?: Workflow;
  errors: Problem[];
  warnings: Problem[];
  /**
   * These are listed even if the file has errors elsewhere, so that its slots produce failed runs instead of nothing.
   */
  schedules: DeclaredSchedule[];
  /** The matrix configuration files that it names, if any. They have not been read. */
  configs?: DeclaredConfig[];
  /** The work that reading it took, in the steps of a `Budget`. */
  steps?: number;
}

/** What a file holds once it has passed the schema. */
interface WorkflowFile extends Omit<Workflow, 'path' | 'name' | 'jobs'> {
  name?: string;
  jobs: Record<string, Omit<JobDefinition, 'id' | 'needs'> & { needs?: string | string[] }>;
}

const CHECKS = [checkRules, checkEvents, checkNeeds, checkMatrices, checkIgnored, checkTraps];

/** Never throws for bad input. The file's problems are listed in the result, in the order in which they appear. */
export function parseWorkflowFile(path: string, bytes: Uint8Array): ParseResult {
  const report = new Report();
  const root = readYamlFile(bytes, report, { mergeKeys: isVelaPath(path) });
  const schedules = isVelaPath(path) ? [] : readSchedules(root, report);
  const configs = isVelaPath(path) ? [] : readDeclaredConfigs(root, report);
  const read = isVelaPath(path) ? readVela : readWorkflow;
  const workflow = root && tryChargeReading(root, report) ? read(path, root, report) : undefined;
  return {
    ...(report.errors.empty && { workflow }),
    errors: report.errors.list(),
    warnings: report.warnings.list(),
    schedules,
    // A file that YAML refuses has cost about as much as any other of its size.
    steps: root ? report.budget.spent.steps + bytes.length * 4 : bytes.length * 60,
    ...(configs.length > 0 && { configs }),
  };
}

/** Charges for checking the file. If the budget does not allow that, reports an error and returns false. */
function tryChargeReading(root: Node, report: Report): boolean {
  try {
    chargeReading(root, report.budget);
    return true;
  } catch (error) {
    if (!(error instanceof OverBudget)) throw error;
    report.errors.add(START, 'Checking the file, with its aliases expanded, takes too much work. Split it.');
    return false;
  }
}

function readWorkflow(path: string, root: Node, report: Report): Workflow | undefined {
  if (root.kind !== 'mapping') {
    const problem = isNull(root) ? 'empty' : 'not a workflow';
    report.errors.add(root, `The file is ${problem}. It needs the key "jobs", with at least one job under it.`);
    return undefined;
  }
  const data: unknown = readWorkflowTemplate(root, report);
  for (const check of CHECKS) check(root, report);
  if (!report.errors.empty) return undefined;

  const { name, jobs, ...rest } = data as WorkflowFile;
  // `needs` may name a job in any letter case. Normalise it, so that later code can compare ids exactly.
  const ids = new Map(Object.keys(jobs).map((id) => [id.toLowerCase(), id]));
  const resolve = (needs: string[]): string[] => [...new Set(needs.map((id) => ids.get(id.toLowerCase()) ?? id))];
  return {
    path,
    name: name?.trim() ? truncate(name.trim(), MAX_NAME_LENGTH) : path,
    ...rest,
    jobs: Object.entries(jobs).map(([id, { needs = [], ...job }]) => ({ id, needs: resolve([needs].flat()), ...job })),
  };
}
