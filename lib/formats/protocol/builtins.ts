/** How the server hands a checkout or artifact step to the bundle of built-in actions that runs it on a stock runner. */
import { PROTOCOL_PREFIX } from './constants.ts';

/** The actions that Belfry implements itself, by lower-case name. */
export const BUILTIN_ACTIONS = [
  'actions/checkout',
  'actions/upload-artifact',
  'actions/upload-artifact/merge',
  'actions/download-artifact',
] as const;

/** Trades a job's token for the source text of the bundle with a given SHA-256. */
export const BUILTINS_PATH = `${PROTOCOL_PREFIX}/builtins`;

/** The step's own variables. Gitea's runner lists a step's `env` in the log, except for names with this prefix. */
export const STEP_PREFIX = 'RUNNER_BELFRY_';
export const STEP_VARIABLES = {
  /** The script that fetches, verifies and runs the bundle. */
  loader: `${STEP_PREFIX}LOADER`,
  /** A `BuiltinStep`, as JSON. */
  step: `${STEP_PREFIX}STEP`,
  jobToken: `${STEP_PREFIX}JOB_TOKEN`,
  githubToken: `${STEP_PREFIX}GITHUB_TOKEN`,
} as const;

export interface BuiltinStep {
  action: string;
  ref: string;
  /** The lower-case names of the inputs. Each value is in the variable that `inputVariable` names. */
  inputs: string[];
  serverUrl: string;
  /** The members of the `github` context that are text, without its tokens. */
  github: Record<string, string>;
}

/** A stock runner evaluates variables with this prefix last, so an input can read its step's `env`. */
export function inputVariable(name: string): string {
  return `INPUT_${name.toUpperCase().replace(/\W/g, '_')}`;
}
