import type { Report } from '../problems.ts';
import { child, entriesOf, itemsOf, textOf, type Node } from '../tree.ts';

const CLONE = /^(?:git(?: -c \S+)*|gh repo) clone /;
const WORKSPACE = /^(?:\.|\$\{?(?:GITHUB_WORKSPACE|PWD)\}?|\$\{\{github\.workspace\}\})\/?$/;
/** After one of these commands, the script may have changed folder or emptied the workspace, so a clone may succeed. */
const MAKES_ROOM = /^(?:cd|pushd|rm|find) /;

export const CLONES_INTO_WORKSPACE =
  "This clones into the workspace, which fails on Belfry's own runner: that has checked the repo out there, " +
  'because the job has no checkout step. Clone into a subfolder, or use actions/checkout.';

/**
 * Warns of a script that clones into the workspace. Belfry's runner checks the repo out there for a job that has no
 * checkout step, and git clones only into an empty folder.
 */
export function checkOwnClones(root: Node, report: Report): void {
  for (const { value: job } of entriesOf(child(root, 'jobs'))) {
    for (const script of findOwnClones(root, job)) report.warnings.add(script, CLONES_INTO_WORKSPACE);
  }
}

/** Returns the job's scripts that clone into the workspace. */
export function findOwnClones(root: Node, job: Node): Node[] {
  const defaultFolder = (owner: Node): Node | undefined =>
    child(child(child(owner, 'defaults'), 'run'), 'working-directory');
  const steps = itemsOf(child(job, 'steps'));
  if (steps.some((step) => /\/checkout@/i.test(textOf(child(step, 'uses'))))) return [];
  return steps.flatMap((step) => {
    const script = child(step, 'run');
    const folder = child(step, 'working-directory') ?? defaultFolder(job) ?? defaultFolder(root);
    return script && !folder && clonesIntoWorkspace(textOf(script)) ? [script] : [];
  });
}

function clonesIntoWorkspace(script: string): boolean {
  if (!script.includes('clone')) return false;
  const plain = script
    .replaceAll('\\\n', ' ')
    .replace(/["']/g, '')
    .replace(/[ \t]+/g, ' ');
  const commands = plain
    .replaceAll('{{ ', '{{')
    .replaceAll(' }}', '}}')
    .split(/[\n;&|]/)
    .map((command) => command.trim());
  const first = commands.find((command) => MAKES_ROOM.test(command) || isCloneIntoWorkspace(command));
  return first !== undefined && isCloneIntoWorkspace(first);
}

function isCloneIntoWorkspace(command: string): boolean {
  // The first operand is what is cloned, which may be the workspace itself.
  const operands = command
    .replace(CLONE, '')
    .split(' ')
    .filter((word) => !word.startsWith('-'));
  return CLONE.test(command) && operands.slice(1).some((word) => WORKSPACE.test(word));
}
