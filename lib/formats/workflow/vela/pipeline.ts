/** A Vela file as read. It is plain JSON, and becomes jobs only once the event is known. */
export interface Pipeline {
  clone: boolean;
  labels: string[];
  environment: Variables;
  /** A file with `steps` has one. */
  stages: Stage[];
}

export type Variables = Record<string, string>;

export interface Stage {
  /** A valid job id, unique in the pipeline. */
  id: string;
  name: string;
  /** Ids. */
  needs: string[];
  independent: boolean;
  environment: Variables;
  steps: Step[];
}

export interface Step {
  name: string;
  image: string;
  commands: string[];
  /** Parameters included. */
  environment: Variables;
  /** From the name of a variable to the name of the secret that fills it. */
  secrets: Variables;
  ruleset: Ruleset;
}

export interface Ruleset {
  if?: Rules;
  unless?: Rules;
  continue: boolean;
}

export const RULE_KINDS = [
  'event',
  'target',
  'branch',
  'tag',
  'status',
  'repo',
  'sender',
  'label',
  'comment',
  'instance',
] as const;

export type RuleKind = (typeof RULE_KINDS)[number];
export type Matcher = 'filepath' | 'regexp';

export interface Rules {
  operator: 'and' | 'or';
  matcher: Matcher;
  /** Never empty, and neither are its lists. */
  patterns: Partial<Record<RuleKind, string[]>>;
}
