import { InvalidInput } from '../../base/errors.ts';
import { Budget, isOverBudget, NOTHING_SPENT, type Spent } from './budget.ts';
import { MAX_CHAIN_BREADTH, MAX_EVENT_STEPS } from './limits.ts';
import type { Workflow } from './model.ts';
import { isTriggeredBy, type TriggerEvent } from './triggers.ts';

/** Bounds what one event costs, however many workflows listen to it. */
export class EventBudget {
  #filtering = NOTHING_SPENT;
  #planningSteps = 0;

  /**
   * Whether the event starts a run of this workflow, and the `fault` with which that run fails at once, if any.
   * A workflow whose filters cannot be worked out gets a failed run, so that its author learns of it.
   */
  judge(workflow: Workflow, event: TriggerEvent): { starts: boolean; fault?: string } {
    const budget = new Budget(this.#filtering);
    try {
      if (!isTriggeredBy(workflow, event, budget)) return { starts: false };
    } catch (error) {
      if (!isOverBudget(error)) throw error;
      return { starts: true, fault: error.message };
    } finally {
      this.#filtering = budget.spent;
    }
    if (this.#planningSteps <= MAX_EVENT_STEPS) return { starts: true };
    const fault =
      'The other workflows that this event starts take too much work to plan. Start fewer, or simpler ones.';
    return { starts: true, fault };
  }

  /** Counts what planning one of the event's runs has taken. */
  chargeRun(spent: Spent | undefined): void {
    this.#planningSteps += spent?.steps ?? 0;
  }
}

/**
 * Returns the breadth of a `workflow_run` chain after a link that starts `runs` runs, or throws if it is too wide.
 * Without the limit, a few dozen workflows that all follow each other would turn one run into a hundred thousand.
 */
export function widenChain(breadth: number | undefined, runs: number): number | undefined {
  if (breadth === undefined) return undefined;
  if (breadth * runs <= MAX_CHAIN_BREADTH) return breadth * runs;
  throw new InvalidInput(`the workflow_run chain ends here: it would widen to more than ${MAX_CHAIN_BREADTH} runs`);
}
