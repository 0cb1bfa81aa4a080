import type { Adopted, FileChange } from '../../../../formats/adopt/model.ts';
import type { HostAccess } from '../../host-access/access.ts';
import type { Io } from '../../io.ts';
import type { ServerRepos } from '../readiness.ts';

/** What the work on each repo of an org has in common. */
export interface OrgTask {
  io: Io;
  access: HostAccess;
  server: ServerRepos;
  dryRun: boolean;
}

/** What became of one repo. It is filled in step by step, so that a failure still shows what had been done. */
export interface RepoOutcome {
  repo: string;
  /** After `--dry-run`, `planned` stands for any of `opened`, `closed` and `switched`. */
  status: 'unchanged' | 'planned' | 'opened' | 'open' | 'closed' | 'switched' | 'refused' | 'failed';
  /** Why it was refused, or failed. */
  reason: string;
  /** The address of the pull request. */
  pullRequest?: string;
  adopted: Pick<Adopted, 'workflow' | 'schedules' | 'notes'>[];
  left: { workflow: string; reason: string }[];
  changes: FileChange[];
}
