/** A Vela file as read. It is plain JSON, and becomes jobs only once the event is known. */
export interface Pipeline {
  clone: boolean;
  labels: string[];
  environment: VelaVariables;
  /** A file with `steps` instead of `stages` has a single stage. */
  stages: VelaStage[];
}

export type VelaVariables = Record<string, string>;

export interface VelaStage {
  /** A valid job id, unique in the pipeline. */
  id: string;
  name: string;
  /** The ids of the stages that this one waits for. */
  needs: string[];
  independent: boolean;
  environment: VelaVariables;
  steps: VelaStep[];
}

export interface VelaStep {
  name: string;
  image: string;
  commands: string[];
  /** Includes the step's `parameters`, as `PARAMETER_*` variables. */
  environment: VelaVariables;
  /** From the name of a variable to the name of the secret that fills it. */
  secrets: VelaVariables;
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
