import { InvalidInput } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { loadHost } from '../hosts/registry.ts';
import { fullName, type Repo } from './repo.ts';

export interface Head {
  /** A full ref, such as `refs/heads/main`. */
  ref: string;
  commit: string;
}

/** Takes a full ref, or the name of a branch or else a tag. */
export async function resolveName(context: Context, repo: Repo, name: string): Promise<Head> {
  for (const ref of name.startsWith('refs/') ? [name] : [`refs/heads/${name}`, `refs/tags/${name}`]) {
    const commit = await (await loadHost(context, repo)).resolve(repo, ref);
    if (commit) return { ref, commit };
  }
  const [, kind, short = name] = /^refs\/(heads|tags)\/(.*)/.exec(name) ?? [];
  throw new InvalidInput(
    `${fullName(repo)} has no ${kind === 'heads' ? 'branch' : kind ? 'tag' : 'branch or tag'} "${short}"`,
  );
}

export function resolveBranch(context: Context, repo: Repo, branch: string): Promise<Head> {
  return resolveName(context, repo, `refs/heads/${branch}`);
}
