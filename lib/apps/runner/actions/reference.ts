import { InvalidInput } from '../../../base/errors.ts';
import { isRefName } from '../git.ts';

export interface RemoteAction {
  kind: 'remote';
  /** The scheme and host. Undefined for `owner/repo@ref`, which is fetched from the runner's actions URL. */
  origin: string | undefined;
  repository: string;
  path: string;
  ref: string;
}

/**
 * `local` is `./path`, in the workspace. `self` is `$/path`, in the repo and commit of the file that holds the step.
 */
export type ActionReference =
  { kind: 'local' | 'self'; path: string } | { kind: 'docker'; image: string } | RemoteAction;

/** Reads a step's `uses`. The repo is the first two parts of the path, or all up to a part that ends in `.git`. */
export function parseReference(uses: string): ActionReference {
  if (uses === '.' || uses.startsWith('./')) return { kind: 'local', path: uses };
  if (uses.startsWith('$/')) {
    if (uses.includes('@') || uses.split('/').includes('..')) {
      throw new InvalidInput(`"${uses}" names no action. After $/ comes a path inside the repo, without a ref.`);
    }
    return { kind: 'self', path: uses.slice('$/'.length) };
  }
  if (uses.startsWith('docker://')) return { kind: 'docker', image: uses.slice('docker://'.length) };

  const origin = /^(https?|file):\/\/[^/]*/i.exec(uses)?.[0];
  if (origin?.includes('@')) throw new InvalidInput("An action's URL must hold no user name or password.");
  const [, location = '', ref = ''] = /^\/?([^@]*)@(.*)$/.exec(uses.slice(origin?.length)) ?? [];
  const parts = location.split('/').filter(Boolean);
  const dotGitIndex = origin ? parts.findIndex((part) => part.endsWith('.git')) : -1;
  const length = dotGitIndex >= 0 ? dotGitIndex + 1 : 2;
  if (parts.length < length || parts.some((part) => /^\.\.?$|[\s:?#\\]/.test(part)) || !isRefName(ref)) {
    throw new InvalidInput(
      `"${uses}" names no action. Write ./path, $/path, owner/repo@ref or https://host/owner/repo@ref.`,
    );
  }
  return {
    kind: 'remote',
    origin,
    repository: parts.slice(0, length).join('/'),
    path: parts.slice(length).join('/'),
    ref,
  };
}

/** Returns the URL without a trailing slash. The error does not quote the text, which may hold a password. */
export function parseActionsUrl(text: string): string {
  const url = URL.parse(text);
  if (!url || !['http:', 'https:', 'file:'].includes(url.protocol) || url.username || url.password) {
    throw new InvalidInput(
      'The actions URL (--actions-url) must start with http://, https:// or file:// and hold no user name or password.',
    );
  }
  return `${url.protocol}//${url.host}${url.pathname.replace(/\/+$/, '')}`;
}
