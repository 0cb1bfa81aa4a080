import { resolve } from 'node:path';
import { Forbidden, InvalidInput, NotFound, Unavailable } from '../../base/errors.ts';
import type { RepoAddress } from '../../platform/host.ts';

/** Where a repo is fetched from. `url` may hold credentials, so only `link` may be shown. */
export interface Remote {
  url: string;
  link: string;
}

const SCHEME = /^([a-z][a-z\d+.-]*):\/\//i;
const SCHEMES = ['file', 'git', 'http', 'https', 'ssh'];
/** Matches up to the last @, since people paste passwords without escaping the slashes in them. */
const CREDENTIALS = /^(https?|git|ssh):\/\/(.*)@/;

export function parseRemote(repo: RepoAddress): Remote {
  const given = repo.url?.trim().replace(SCHEME, (scheme) => scheme.toLowerCase());
  if (!given) throw new InvalidInput('a repo on the host "git" needs a url: a git URL or a path');
  const scheme = SCHEME.exec(given)?.[1];
  if (/^-|^[\w+.-]*::|\p{Cc}/u.test(given) || (scheme && !SCHEMES.includes(scheme))) {
    throw new InvalidInput(`the url must be a path, user@host:path, or a URL with a scheme of ${SCHEMES.join(', ')}`);
  }
  // As for git itself, a colon before any slash means a URL, and git expands a leading ~.
  if (!/^[^/]*:|^~/.test(given)) return { url: resolve(given), link: resolve(given) };
  return { url: given, link: given.replace(CREDENTIALS, '$1://').replace(/^(http[^?#]*)[?#].*/, '$1') };
}

/** Turns git's stderr into an error without credentials, whose class tells whether a retry can help. */
export function explainFailure({ url, link }: Remote, stderr: string): Error {
  if (/does not appear to be a git repo|not a git repo|invalid gitfile|is this a git repo/i.test(stderr)) {
    return new NotFound(`there is no git repository at ${link}`);
  }
  if (/repository .*not found|not exported|returned error: 404/i.test(stderr)) {
    return new NotFound(`there is no git repository at ${link}, or it is private`);
  }
  if (/authentication failed|could not read (user|pass)|denied \(|returned error: 40[13]/i.test(stderr)) {
    return new Forbidden(`${link} needs credentials that git does not have, or does not exist`);
  }
  const secrets = [...(CREDENTIALS.exec(url)?.[2]?.split(/[:/@]/) ?? []), url.split('?')[1] ?? ''].filter(Boolean);
  const redacted = secrets
    .reduce((text, secret) => text.replaceAll(secret, '***'), stderr.replaceAll(url, link))
    .replace(/^(fatal|error): /gm, '')
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .slice(0, 300);
  const isPermanent = /dubious ownership|host key verification|blocked|bad\/illegal format|URL rejected/i.test(stderr);
  const message = `git could not read ${link}: ${redacted}`;
  return isPermanent ? new InvalidInput(message) : new Unavailable(message);
}
