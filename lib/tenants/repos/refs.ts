import { InvalidInput } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { loadHost } from '../hosts/registry.ts';
import { fullName, type Repo } from './repo.ts';

export interface Head {
  /** A full ref, such as `refs/heads/main`. */
  ref: string;
  commit: string;
}

/** Asks the host for the commit that `name` points to. `name` is a full ref, or else a branch, or else a tag. */
export async function resolveName(context: Context, repo: Repo, name: string): Promise<Head> {
  for (const ref of name.startsWith('refs/') ? [name] : [`refs/heads/${name}`, `refs/tags/${name}`]) {
    const commit = await (await loadHost(context, repo)).resolve(repo, ref);
    if (commit) return { ref, commit };
  }
  throw new InvalidInput(`${fullName(repo)} has no ${describeRef(name)}`);
}

function describeRef(name: string): string {
  const [, kind, short] = /^refs\/(heads|tags)\/(.*)/.exec(name) ?? [];
  if (kind === undefined) return `branch or tag "${name}"`;
  return `${kind === 'heads' ? 'branch' : 'tag'} "${short}"`;
}

export function resolveBranch(context: Context, repo: Repo, branch: string): Promise<Head> {
  return resolveName(context, repo, `refs/heads/${branch}`);
}
