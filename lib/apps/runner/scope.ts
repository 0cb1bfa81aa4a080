import type { Clock } from '../../base/clock.ts';
import type { Variables } from './environment.ts';
import type { JobFolders } from './folders.ts';
import type { JobLog } from './job-log.ts';
import type { OutputPipe } from './output.ts';
import type { TaskContext } from './payload.ts';
import type { ProcessTree } from './process-tree.ts';

/** What all the jobs of one runner share. */
export interface Machine {
  url: string;
  name: string;
  dir: string;
  clock: Clock;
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
  output: OutputPipe;
  tree: ProcessTree;
  /** Its reason is an `Interruption`. */
  signal: AbortSignal;
}
