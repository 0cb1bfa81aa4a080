import type { Facts } from './build.ts';
import type { Patterns } from './patterns.ts';
import { RULE_KINDS, type RuleKind, type Rules, type Ruleset } from './pipeline.ts';

/** The states of the build in which a step runs. */
export type When = 'success' | 'failure' | 'always';

/**
 * Tests the ruleset for both success and failure, since only the status is unknown before the run. Returns undefined if
 * the step never runs.
 */
export function whenToRun(ruleset: Ruleset, facts: Facts, patterns: Patterns): When | undefined {
  const runsOn = (status: string): boolean => {
    const holds = (rules: Rules): boolean => matches(rules, { ...facts, status: [status] }, patterns);
    return !(ruleset.unless && holds(ruleset.unless)) && (!ruleset.if || holds(ruleset.if));
  };
  const asksForStatus = [ruleset.if, ruleset.unless].some((rules) => rules?.patterns.status);
  const onFailure = asksForStatus && runsOn('failure');
  if (runsOn('success')) return onFailure ? 'always' : 'success';
  return onFailure ? 'failure' : undefined;
}

function matches(rules: Rules, facts: Record<RuleKind, string[]>, patterns: Patterns): boolean {
  const results = RULE_KINDS.flatMap(
    (kind) => rules.patterns[kind]?.some((pattern) => patterns.matches(pattern, rules.matcher, facts[kind])) ?? [],
  );
  return rules.operator === 'or' ? results.includes(true) : !results.includes(false);
}
