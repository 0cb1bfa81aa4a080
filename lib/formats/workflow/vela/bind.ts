/** Binds a Vela pipeline to an event: applies its rulesets, and converts the remaining stages to workflow jobs. */
import { InvalidInput } from '../../../base/errors.ts';
import { Budget } from '../budget.ts';
import type { JobDefinition, Json, StepDefinition, Workflow } from '../model.ts';
import { quoteRaw } from '../problems.ts';
import { ancestry } from './ancestry.ts';
import { bindStep, literalTemplate } from './bind-step.ts';
import { describeBuild } from './build.ts';
import { whenToRun, type When } from './match.ts';
import { Patterns } from './patterns.ts';
import type { VelaStage, VelaStep } from './pipeline.ts';
import { Substitution } from './substitute.ts';

const CLONE: StepDefinition = { name: 'clone', uses: 'actions/checkout@v4' };

/** Vela's status is the whole build's, while `failure()` in a step sees only its own job. */
const EARLIER_FAILURE = "contains(needs.*.result, 'failure')";

/** A stage with the steps that its rulesets keep. */
interface KeptStage extends VelaStage {
  kept: { step: VelaStep; when: When }[];
}

/** Gives a Vela pipeline the jobs that it has for this event. Any other workflow is returned as it is. */
export function bindWorkflow(workflow: Workflow, github: Record<string, Json>, budget = new Budget()): Workflow {
  const { vela, ...rest } = workflow;
  if (!vela) return workflow;
  const build = describeBuild(github);
  const patterns = new Patterns(budget);
  const substitution = new Substitution(patterns, budget);

  const stages = vela.stages.flatMap((stage): KeptStage[] => {
    const kept = stage.steps.flatMap((step) => {
      const when = inStep(workflow.path, step, () => whenToRun(step.ruleset, build.facts, patterns));
      return when ? [{ step, when }] : [];
    });
    return kept.length > 0 ? [{ ...stage, kept }] : [];
  });
  if (stages.length === 0) {
    throw new InvalidInput(`No step in ${workflow.path} has a ruleset that matches ${build.description}.`);
  }

  const present = new Set(stages.map(({ id }) => id));
  const conditional = new Set(stages.filter(mayRunAfterFailure).map(({ id }) => id));
  const findAncestors = ancestry(vela.stages);
  const findParents = ancestry(vela.stages, (id) => !present.has(id));

  const jobs = stages.map((stage): JobDefinition => {
    const ancestors = findAncestors(stage.id);
    // If a stage can run or be skipped because of a failure, the result of a direct parent no longer shows whether the
    // build has failed. The job must then need all its ancestors.
    const needsAllAncestors = [stage.id, ...ancestors].some((id) => conditional.has(id));
    const needs = (needsAllAncestors ? ancestors : findParents(stage.id)).filter((id) => present.has(id));
    const condition = needsAllAncestors && needs.length > 0 ? jobCondition(stage) : undefined;
    const afterFailure = needs.length > 0 && conditional.has(stage.id) && !stage.independent;
    const scope = { inherited: { ...vela.environment, ...stage.environment }, builtIn: build.variables, substitution };
    const steps = stage.kept.map(({ step, when }) => {
      const test = stepCondition(when, { afterFailure });
      return { ...inStep(workflow.path, step, () => bindStep(step, scope)), ...(test && { if: test }) };
    });
    return {
      id: stage.id,
      name: literalTemplate(stage.name),
      needs,
      ...(condition && { if: condition }),
      'runs-on': vela.labels,
      steps: vela.clone ? [{ ...CLONE }, ...steps] : steps,
    };
  });
  return { ...rest, jobs };
}

function mayRunAfterFailure({ independent, kept }: KeptStage): boolean {
  return independent || kept.some(({ when }) => when !== 'success');
}

function jobCondition({ independent, kept }: KeptStage): string {
  const only = (status: When): boolean => !independent && kept.every(({ when }) => when === status);
  if (only('failure')) return '${{ failure() }}';
  return only('success') ? '${{ !failure() && !cancelled() }}' : '${{ !cancelled() }}';
}

/** Returns a step's `if`. `afterFailure` means that the job may have started although an earlier one failed. */
function stepCondition(when: When, { afterFailure }: { afterFailure: boolean }): string | undefined {
  if (when === 'always') return '${{ !cancelled() }}';
  if (when === 'success') return afterFailure ? `\${{ success() && !${EARLIER_FAILURE} }}` : undefined;
  return afterFailure ? `\${{ !cancelled() && (failure() || ${EARLIER_FAILURE}) }}` : '${{ failure() }}';
}

/** Runs `action`. If it throws `InvalidInput`, the message gets the step's name as a prefix. */
function inStep<T>(path: string, step: VelaStep, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    throw new InvalidInput(`${path}, step ${quoteRaw(step.name)}: ${error.message}`, { cause: error });
  }
}
