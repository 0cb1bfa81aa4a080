import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { decodeText } from '../../../base/text.ts';
import { isOverBudget } from '../../../formats/workflow/budget.ts';
import type { Position, Problem, Workflow } from '../../../formats/workflow/model.ts';
import { Report, START } from '../../../formats/workflow/problems.ts';
import { rehearse } from '../../../formats/workflow/rehearsal.ts';
import { entryOf, itemsOf } from '../../../formats/workflow/tree.ts';
import { triggerEvents, TRIGGERS } from '../../../formats/workflow/triggers.ts';
import { readYaml } from '../../../formats/workflow/yaml.ts';
import { configReader, localLoader } from './checkout.ts';
import { mockGithubContext } from './mock-context.ts';

/**
 * Plans a run of the file for each of its events, and returns the problem if one exceeds its budget of work and memory.
 */
export async function checkBudget(cwd: string, file: string, workflow: Workflow): Promise<Problem | undefined> {
  // Any workflow can be scheduled, and a condition on the event can hide a costly expression from the other events.
  const listed = workflow.vela ? ['push'] : triggerEvents(workflow).filter((name) => TRIGGERS.includes(name));
  const load = localLoader(cwd, file);
  try {
    for (const name of new Set(['schedule', ...listed])) {
      await rehearse(workflow, mockGithubContext('org/repo', workflow, { name }, {}), load, configReader(cwd, file));
    }
    return undefined;
  } catch (error) {
    if (!isOverBudget(error)) throw error;
    return { ...locate(resolve(cwd, file), error.message), message: error.message };
  }
}

/** The position of the key that a message starts with, such as `jobs.test.steps.0.run`. */
function locate(path: string, message: string): Position {
  let node = readYaml(decodeText(readFileSync(path)), new Report());
  let position = START;
  for (const key of message.slice(0, message.indexOf(':')).split('.')) {
    const entry = entryOf(node, key);
    node = entry?.value ?? itemsOf(node)[Number(key)];
    if (!node) break;
    position = entry?.key ?? node;
  }
  return { line: position.line, column: position.column };
}
