import type { Clock } from '../../base/clock.ts';
import type { CacheEndpoint } from './cache/endpoint.ts';
import type { JobFolders } from './folders.ts';
import type { JobLog } from './job-log.ts';
import type { OutputPipe } from './output.ts';
import type { TaskContext } from './payload.ts';
import type { ProcessTree } from './process-tree.ts';
import type { Summaries } from './summaries.ts';
import type { Variables } from './variables.ts';

/** What all the jobs of one runner share. */
export interface Machine {
  url: string;
  name: string;
  dir: string;
  clock: Clock;
  /** The runner's environment variables that jobs may see. */
  inherited: Variables;
  /** Where `owner/repo@ref` actions come from, in place of the server's choice. */
  actionsUrl: string | undefined;
}

/** What the checkout and the steps of one job share. */
export interface JobScope {
  machine: Machine;
  context: TaskContext;
  folders: JobFolders;
  log: JobLog;
  summaries: Summaries;
  output: OutputPipe;
  tree: ProcessTree;
  cache: CacheEndpoint;
  /** Aborted, with an `Interruption` as its reason, when the work in this scope must stop. */
  signal: AbortSignal;
}
