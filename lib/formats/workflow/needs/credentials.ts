/** Follows `github.token` through `env`, inputs and passed secrets, and reads what a job's `permissions` ask for. */
import { expressionsIn, pathsIn } from '../references.ts';
import { child, entriesOf, textOf, type Entry, type Node } from '../tree.ts';
import type { Access } from '../permissions.ts';

/** `job` is `github.token`. `own` is one that the workflow brings: a secret, or what an earlier step has fetched. */
export type Credential = 'job' | 'own';

/** The paths that hold a credential, in lower case, such as `env.gh_token` or `inputs.token`. */
export type Holders = ReadonlyMap<string, Credential>;

export const JOB_TOKEN_HOLDERS: Holders = new Map(
  ['github.token', 'gitea.token', 'secrets.github_token', 'secrets.gitea_token'].map((path) => [path, 'job']),
);

/** These scopes are for services that no token of Belfry's opens. */
const SERVICE_SCOPES = ['id-token', 'attestations', 'security-events', 'pages'];

/** The job's token wins, because `secrets.PAT || github.token` is that token wherever the secret is not set. */
export function credentialIn(text: string, holders: Holders): Credential | undefined {
  const found = expressionsIn(text)
    // This idiom passes the token only where it is GitHub's, so it does no harm elsewhere.
    .filter((expression) => !/server_url\s*==/i.test(expression))
    .flatMap((expression) => pathsIn(expression))
    .map((path) => holders.get(path.join('.')) ?? (isOwnCredential(path) ? 'own' : undefined));
  return found.includes('job') ? 'job' : found.find(Boolean);
}

function isOwnCredential(path: string[]): boolean {
  return path[0] === 'secrets' || /token|key/.test(path.at(-1) ?? '');
}

/** Adds the entries of an `env`, a `with` or a `secrets` under `context`. Their values are read with `outer`. */
export function withHolders(holders: Holders, context: string, entries: Entry[], outer = holders): Holders {
  if (entries.length === 0) return holders;
  const result = new Map(holders);
  for (const { key, value } of entries) {
    const path = `${context}.${key.value.toLowerCase()}`;
    const credential = credentialIn(textOf(value), outer);
    if (credential) result.set(path, credential);
    else result.delete(path);
  }
  return result;
}

/** The first scope that `permissions` opens for writing to the repo. */
export function writeGrant(permissions: Node | undefined): { at: Node; text: string } | undefined {
  if (permissions && textOf(permissions) === 'write-all') return { at: permissions, text: 'write-all' };
  const entry = entriesOf(permissions).find(
    ({ key, value }) => textOf(value) === 'write' && !SERVICE_SCOPES.includes(key.value),
  );
  return entry && { at: entry.key, text: `${entry.key.value}: write` };
}

/** What a program may do with the token, as far as `permissions` tell. Without that key, they tell nothing. */
export function grantedAccess(permissions: Node | undefined): Access | undefined {
  if (!permissions) return undefined;
  return writeGrant(permissions) ? 'write' : 'read';
}

export function grantsIdToken(permissions: Node | undefined): boolean {
  return textOf(child(permissions, 'id-token')) === 'write';
}
