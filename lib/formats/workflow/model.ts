import type { Pipeline } from './vela/pipeline.ts';

/** Lines and columns count from 1. */
export interface Position {
  line: number;
  column: number;
}

export interface Problem extends Position {
  message: string;
}

/** A valid entry under `on.schedule`. */
export interface DeclaredSchedule extends Position {
  /** As written, without the space around it. */
  entry: string;
  /** The zone that applies, from `timezone`, a `TZ=` prefix or the default. */
  timezone: string;
}

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** Text with `${{ … }}` in it, as its author wrote it. Any plain string below may hold expressions too. */
export type Expression = string;

export type Env = Record<string, string> | Expression;

/** A parsed workflow file. It is plain JSON, because it is stored with its run. Keys are spelled as in the file. */
export interface Workflow {
  path: string;
  /** The path, when the file gives no name. */
  name: string;
  'run-name'?: string;
  on?: Json;
  env?: Env;
  defaults?: Json;
  permissions?: Json;
  concurrency?: Json;
  /** In the order of the file. */
  jobs: JobDefinition[];
  /** Only for a Vela file, whose `jobs` stay empty until `bindWorkflow` knows the event. */
  vela?: Pipeline;
}

export interface JobDefinition {
  id: string;
  needs: string[];
  name?: string;
  if?: string;
  /** Missing only from a job that calls a workflow, as is `steps`. */
  'runs-on'?: string | string[] | { group?: string; labels?: string | string[] };
  steps?: StepDefinition[];
  env?: Env;
  'timeout-minutes'?: number | Expression;
  'continue-on-error'?: boolean | Expression;
  strategy?: Json;
  outputs?: Record<string, string>;
  defaults?: Json;
  concurrency?: Json;
  permissions?: Json;
  environment?: Json;
  container?: Json;
  services?: Json;
  uses?: string;
  with?: Record<string, Json>;
  secrets?: Json;
}

export interface StepDefinition {
  id?: string;
  name?: string;
  if?: string;
  run?: string;
  shell?: string;
  'working-directory'?: string;
  uses?: string;
  with?: Record<string, string> | Expression;
  env?: Env;
  'timeout-minutes'?: number | Expression;
  'continue-on-error'?: boolean | Expression;
}
