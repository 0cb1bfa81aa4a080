import { CONFIG_KEY } from '../matrix-config.ts';
import type { Position } from '../model.ts';
import { quoteRaw, type Report } from '../problems.ts';
import { expressionsIn, expressionsInCondition, isInterpolated, pathsIn } from '../references.ts';
import {
  child,
  entriesOf,
  expressionPosition,
  itemsOf,
  oneOrMany,
  scalarsUnder,
  textOf,
  type Node,
  type ScalarNode,
} from '../tree.ts';
import { checkDeadlocks } from './deadlocks.ts';
import { checkNumbers } from './numbers.ts';
import { checkOwnClones } from './own-clones.ts';
import { checkScheduledInputs } from './scheduled-inputs.ts';

/** What a job's expressions can name, in lower case. */
interface KnownNames {
  /** Each needed job with its outputs, which for a called workflow are not known here. */
  needs: Map<string, Set<string> | undefined>;
  steps: Set<string>;
  /** Undefined if expressions or a configuration file decide the keys. */
  matrix: Set<string> | undefined;
}

/** Warns of what is valid and probably does not mean what its author thinks. */
export function checkTraps(root: Node, report: Report): void {
  for (const check of [checkNumbers, checkDeadlocks, checkScheduledInputs, checkOwnClones]) check(root, report);
  const jobs = entriesOf(child(root, 'jobs'));
  const outputs = new Map(
    jobs.map(({ key, value }) => [
      key.value.toLowerCase(),
      child(value, 'uses') ? undefined : new Set(lowerCaseKeys(child(value, 'outputs'))),
    ]),
  );

  for (const { value: job } of jobs) {
    const steps = itemsOf(child(job, 'steps'));
    const conditions = new Set([job, ...steps].map((owner) => child(owner, 'if')));
    const scope: KnownNames = {
      needs: new Map(
        oneOrMany(child(job, 'needs')).map((node) => [lowerCaseText(node), outputs.get(lowerCaseText(node))]),
      ),
      steps: new Set(steps.map((step) => lowerCaseText(child(step, 'id')))),
      matrix: matrixKeys(child(job, 'strategy')),
    };
    for (const node of scalarsUnder(job)) checkExpressions(node, conditions.has(node), scope, report);
  }
}

function checkExpressions(node: ScalarNode, isCondition: boolean, scope: KnownNames, { warnings }: Report): void {
  const text = textOf(node);
  if (isCondition && isInterpolated(text)) {
    const advice = 'Put the whole condition inside one "${{ }}".';
    warnings.add(node, `Text outside "\${{ }}" makes this "if" a string, which is always true. ${advice}`);
  }
  let offset = 0;
  for (const expression of isCondition ? expressionsInCondition(text) : expressionsIn(text)) {
    if (warnings.full) return;
    const start = text.indexOf('${{', offset);
    offset = text.indexOf(expression, start) + expression.length;
    let at: Position | undefined;
    for (const path of pathsIn(expression)) {
      const reason = whyEmpty(path, scope);
      if (!reason) continue;
      at ??= start < 0 ? node : expressionPosition(node, start);
      warnings.add(at, `${quoteRaw(path.join('.'))} is always empty: ${reason}.`);
    }
  }
}

function whyEmpty([context, name, part, output]: string[], { needs, steps, matrix }: KnownNames): string | undefined {
  if (name === undefined) return undefined;
  if (context === 'steps' && !steps.has(name)) return `no step of this job has the id ${quoteRaw(name)}`;
  if (context === 'matrix' && matrix?.has(name) === false) return `this job has no matrix key ${quoteRaw(name)}`;
  if (context !== 'needs') return undefined;
  if (!needs.has(name)) return `${quoteRaw(name)} is not in this job's "needs"`;
  const isUndeclared = part === 'outputs' && output && needs.get(name)?.has(output) === false;
  return isUndeclared ? `the job ${quoteRaw(name)} has no such key under "outputs"` : undefined;
}

function matrixKeys(strategy: Node | undefined): Set<string> | undefined {
  if (child(strategy, CONFIG_KEY)) return undefined;
  const matrix = child(strategy, 'matrix');
  const owners = [matrix, ...oneOrMany(child(matrix, 'include'))];
  if ([strategy, ...owners].some((node) => node?.kind === 'scalar')) return undefined;
  const keys = owners.flatMap(lowerCaseKeys);
  return keys.some((key) => key.includes('${{')) ? undefined : new Set(keys);
}

function lowerCaseKeys(node: Node | undefined): string[] {
  return entriesOf(node).map(({ key }) => lowerCaseText(key));
}

function lowerCaseText(node: Node | undefined): string {
  return textOf(node).toLowerCase();
}
