/** The flags that name the scope of a token, a runner or the audit log: the instance, an org or a repo. */
import type { Command } from 'commander';
import type { ScopeJson } from '../../server/api/shapes.ts';
import type { Io } from './io.ts';
import { required, requireRepo, type RepoFlags } from './options.ts';

export function scopeOptions(command: Command): Command {
  return command
    .option('-o, --org <org>', 'limit it to this org')
    .option('-r, --repo <repo>', 'limit it to this repo, as org/name');
}

/**
 * Reads the scope from the flags. Without --org and --repo it is the instance, whatever the environment says. An empty
 * flag is refused, so that an unset shell variable cannot widen the scope.
 */
export function namedScope(flags: RepoFlags, io: Io): { org?: string; repo?: string } {
  if (flags.repo === undefined) return flags.org === undefined ? {} : { org: required(flags.org, '--org') };
  const [org, repo] = requireRepo(flags, io);
  return { org, repo };
}

export function scopeLabel({ scope, org, repo }: ScopeJson): string {
  if (scope === 'repo') return repo ? `${org}/${repo}` : 'a removed repo';
  return scope === 'org' ? `${org}/*` : 'instance';
}
