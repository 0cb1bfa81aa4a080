import { decodeText, InvalidText, truncate } from '../../base/text.ts';
import { readWorkflowTemplate } from './adapter/template.ts';
import { OverBudget } from './budget.ts';
import { checkEvents } from './checks/events.ts';
import { checkIgnored } from './checks/ignored.ts';
import { checkMatrices } from './checks/matrices.ts';
import { readDeclaredConfigs, type DeclaredConfig } from './checks/matrix-configs.ts';
import { checkNeeds } from './checks/needs.ts';
import { readSchedules } from './checks/schedules.ts';
import { checkTraps } from './checks/traps.ts';
import { MAX_FILE_BYTES, MAX_NAME_LENGTH } from './limits.ts';
import type { DeclaredSchedule, JobDefinition, Problem, Workflow } from './model.ts';
import { Report, START } from './problems.ts';
import { chargeReading } from './reading-cost.ts';
import { checkRules } from './rules.ts';
import type { Node } from './tree.ts';
import { isVelaPath, readVela } from './vela/read.ts';
import { readYaml } from './yaml.ts';

export { formatProblems } from './problems.ts';

export interface ParseResult {
  /** Present exactly when there are no errors. */
  workflow?: Workflow;
  errors: Problem[];
  warnings: Problem[];
  /** Also listed for a file with errors elsewhere, so that its slots give failed runs and not silence. */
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

/** Bad input never throws: its problems are listed, in the order of the file. */
export function parseWorkflowFile(path: string, bytes: Uint8Array): ParseResult {
  const report = new Report();
  const root = readFile(path, bytes, report);
  const schedules = isVelaPath(path) ? [] : readSchedules(root, report);
  const configs = isVelaPath(path) ? [] : readDeclaredConfigs(root, report);
  const workflow =
    root && isAffordable(root, report) ? (isVelaPath(path) ? readVela : readWorkflow)(path, root, report) : undefined;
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

function readFile(path: string, bytes: Uint8Array, report: Report): Node | undefined {
  if (bytes.length > MAX_FILE_BYTES) {
    report.errors.add(
      START,
      `The file is larger than ${MAX_FILE_BYTES / 1024} KiB. Split it, or move scripts out of it.`,
    );
    return undefined;
  }
  try {
    return readYaml(decodeText(bytes), report, { mergeKeys: isVelaPath(path) });
  } catch (error) {
    if (!(error instanceof InvalidText)) throw error;
    report.errors.add(error, error.message);
    return undefined;
  }
}

function isAffordable(root: Node, report: Report): boolean {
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
    const fault = root.kind === 'scalar' && root.value === null ? 'empty' : 'not a workflow';
    report.errors.add(root, `The file is ${fault}. It needs the key "jobs", with at least one job under it.`);
    return undefined;
  }
  const data: unknown = readWorkflowTemplate(root, report);
  for (const check of CHECKS) check(root, report);
  if (!report.errors.empty) return undefined;

  const { name, jobs, ...rest } = data as WorkflowFile;
  // A job is named in any letter case here, and in just one from now on.
  const ids = new Map(Object.keys(jobs).map((id) => [id.toLowerCase(), id]));
  const resolve = (needs: string[]): string[] => [...new Set(needs.map((id) => ids.get(id.toLowerCase()) ?? id))];
  return {
    path,
    name: name?.trim() ? truncate(name.trim(), MAX_NAME_LENGTH) : path,
    ...rest,
    jobs: Object.entries(jobs).map(([id, { needs = [], ...job }]) => ({ id, needs: resolve([needs].flat()), ...job })),
  };
}
