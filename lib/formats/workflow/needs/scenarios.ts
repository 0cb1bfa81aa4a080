/** Works out, before any run, whether a condition may hold and what a value will be. */
import { InvalidInput } from '../../../base/errors.ts';
import { isOverBudget, type Budget } from '../budget.ts';
import { toJson } from '../checks/matrices.ts';
import { evaluate, isTrue } from '../expressions.ts';
import { isObject, mapValues, type JsonObject } from '../json.ts';
import { expandMatrix } from '../matrix/expand.ts';
import type { Json } from '../model.ts';
import { expressionsInCondition, expressionsUnder, isInterpolated, pathsIn, splitOperands } from '../references.ts';
import { child, entriesOf, textOf, type Node } from '../tree.ts';

/** One way in which a step may come to run: an event, a combination of the matrix, and the inputs of a call. */
export interface Scenario {
  event: string;
  contexts: JsonObject;
  /** The paths whose values `contexts` has, such as `github.event_name` or all of `matrix`. Any other is unknown. */
  known: string[];
}

/** These depend on how earlier steps end, or on the workspace. */
const RUN_TIME_CALL = /\b(?:success|failure|cancelled|hashFiles)\s*\(/i;
const ASKS_FOR_TAG = /^(?:startsWith|contains)\(\s*github\.ref\s*,\s*'(?:refs\/tags|\/?tags\/)[^']*'\s*\)$/i;
/** GitHub's parser allows no deeper expression. */
const MAX_NESTING = 50;

/** `github` holds what else is known of that context, such as `repository`. */
export function scenarioOf(event: string, on: Node | undefined, github: JsonObject): Scenario {
  // A called workflow sees its caller's event, which may be any.
  if (event === 'workflow_call') return { event, contexts: { github }, known: pathsOf('github', github) };
  const values = {
    event_name: event,
    ...(event !== 'pull_request' && { head_ref: '', base_ref: '' }),
    ...(!mayBeForTag(event, on) && { ref_type: 'branch' }),
    ...github,
  };
  const absent = ['schedule', 'pull_request', 'workflow_run', 'issue', 'comment', 'release'].filter(
    (it) => it !== event,
  );
  return {
    event,
    contexts: { github: { ...values, event: {} } },
    known: [...pathsOf('github', values), ...absent.map((name) => `github.event.${name}`)],
  };
}

function mayBeForTag(event: string, on: Node | undefined): boolean {
  if (event !== 'push') return event === 'workflow_dispatch';
  const filters = entriesOf(child(on, 'push')).map(({ key }) => key.value);
  return filters.some((name) => name.startsWith('tags')) || !filters.some((name) => name.startsWith('branches'));
}

function pathsOf(context: string, values: JsonObject): string[] {
  return Object.keys(values).map((name) => `${context}.${name.toLowerCase()}`);
}

/** The scenarios in which the `if` of a job or a step may be true. */
export function whereMayRun(owner: Node, scenarios: Scenario[], budget: Budget): Scenario[] {
  const condition = textOf(child(owner, 'if')).trim();
  const [expression] = expressionsInCondition(condition);
  if (!expression || isInterpolated(condition)) return scenarios;
  return scenarios.filter((scenario) => truthOf(expression, scenario, budget, 0) !== false);
}

/** Returns undefined if it depends on something unknown. `unknown && false` is still false. */
function truthOf(source: string, scenario: Scenario, budget: Budget, depth: number): boolean | undefined {
  const expression = source.trim();
  budget.spend(10 + expression.length);
  if (depth > MAX_NESTING) return undefined;
  for (const operator of ['||', '&&'] as const) {
    const operands = splitOperands(expression, operator);
    if (operands.length === 1) continue;
    const values = operands.map((operand) => truthOf(operand, scenario, budget, depth + 1));
    const decisive = operator === '||';
    if (values.includes(decisive)) return decisive;
    return values.includes(undefined) ? undefined : !decisive;
  }
  // `!` binds more tightly than a comparison, and `(a) == (b)` is not in one pair of brackets.
  if (splitOperands(expression, 'comparison').length === 1) {
    if (expression.startsWith('!')) {
      const value = truthOf(expression.slice(1), scenario, budget, depth + 1);
      return value === undefined ? undefined : !value;
    }
    if (/^\(.*\)$/s.test(expression)) return truthOf(expression.slice(1, -1), scenario, budget, depth + 1);
  }
  if (ASKS_FOR_TAG.test(expression) && resolve('${{ github.ref_type }}', scenario, budget) === 'branch') return false;
  if (!isKnown(expression, scenario)) return undefined;
  return unlessInvalid(() => isTrue(expression, { contexts: scenario.contexts, budget }));
}

function isKnown(expression: string, { known }: Scenario): boolean {
  const isListed = (path: string): boolean => known.some((it) => path === it || path.startsWith(`${it}.`));
  return (
    !RUN_TIME_CALL.test(expression) &&
    pathsIn(expression).every((path) => isListed(path.join('.').replace(/^gitea\b/, 'github')))
  );
}

/** The value of a template, or undefined if it depends on something unknown. */
export function resolve(template: Json, scenario: Scenario, budget: Budget): Json | undefined {
  budget.spend(10 + budget.measure(template) / 4);
  if (!expressionsUnder(template).every((expression) => isKnown(expression, scenario))) return undefined;
  return unlessInvalid(() => evaluate(template, { contexts: scenario.contexts, budget }));
}

/** Multiplies the scenarios by a job's matrix. A matrix that only the run will know stays unknown. */
export function withMatrix(job: Node, scenarios: Scenario[], budget: Budget): Scenario[] {
  const node = child(child(job, 'strategy'), 'matrix');
  if (!node) return scenarios;
  const template = toJson(node);
  return scenarios.flatMap((scenario) => {
    const { matrix, known } = knownPartOf(template, scenario, budget);
    const combinations = matrix && unlessInvalid(() => expandMatrix(matrix, budget));
    if (!combinations) return [scenario];
    return combinations.map(({ values }) => ({
      event: scenario.event,
      contexts: { ...scenario.contexts, matrix: values },
      known: [...scenario.known, ...known],
    }));
  });
}

/** If some axes come from another job's outputs, the fixed ones still show which systems the job runs on. */
function knownPartOf(template: Json, scenario: Scenario, budget: Budget): { matrix?: Json; known: string[] } {
  const matrix = resolve(template, scenario, budget);
  if (matrix !== undefined) return { matrix, known: ['matrix'] };
  if (!isObject(template) || 'include' in template) return { known: [] };
  const axes = resolveEach(template, scenario, budget);
  delete axes.exclude;
  return { matrix: axes, known: pathsOf('matrix', axes) };
}

/** The scenarios inside a called workflow or a composite action, which sees these inputs and not its caller's. */
export function withInputs(
  inputs: JsonObject,
  scenarios: Scenario[],
  budget: Budget,
  convert = (value: Json): Json => value,
): Scenario[] {
  const inner = scenarios.map((scenario): Scenario => {
    const values = mapValues(resolveEach(inputs, scenario, budget), (value) => convert(value));
    return {
      event: scenario.event,
      contexts: { github: scenario.contexts.github ?? null, inputs: values },
      known: [...scenario.known.filter((path) => path.startsWith('github.')), ...pathsOf('inputs', values)],
    };
  });
  return [...new Map(inner.map((scenario) => [JSON.stringify(scenario), scenario])).values()];
}

/** Leaves out the values that are unknown. */
function resolveEach(templates: JsonObject, scenario: Scenario, budget: Budget): JsonObject {
  return Object.fromEntries(
    Object.entries(templates).flatMap(([name, template]) => {
      const value = resolve(template, scenario, budget);
      return value === undefined ? [] : [[name, value]];
    }),
  );
}

function unlessInvalid<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof InvalidInput) || isOverBudget(error)) throw error;
    return undefined;
  }
}
