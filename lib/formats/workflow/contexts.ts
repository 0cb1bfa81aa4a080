import type { Json } from './model.ts';

/** The expression contexts that the server knows when it plans a job. */
export interface Contexts {
  github: Record<string, Json>;
  inputs: Record<string, Json>;
  vars: Record<string, string>;
  /** Direct dependencies only. */
  needs: Record<string, { result: string; outputs: Record<string, string> }>;
}
