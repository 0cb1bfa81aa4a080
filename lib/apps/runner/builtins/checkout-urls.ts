/** Converts between the addresses of a git host. */

const SSH_URL = /^(?:git\+)?ssh:\/\/(?:[\w.-]+@)?([\w.-]+)(?::\d+)?\//i;
const SCP_URL = /^(?:[\w.-]+@)?([\w.-]+):(?!:|\/\/)\/?/;

export interface SshAddress {
  hostname: string;
  /** All that comes before the repo's path. */
  prefix: string;
  path: string;
}

export function isHttpUrl(url: string): boolean {
  return /^https?:\/\//i.test(url) && URL.canParse(url);
}

/** Reads `ssh://git@host:22/path` or `git@host:path`. */
export function parseSshUrl(url: string): SshAddress | undefined {
  const [prefix, hostname] = SSH_URL.exec(url) ?? SCP_URL.exec(url) ?? [];
  if (!prefix || !hostname || /^(-|file:)/i.test(url)) return undefined;
  return { hostname: hostname.toLowerCase(), prefix, path: url.slice(prefix.length) };
}

/** The address under which an SSH host serves its repos over HTTP. Only that of `server` is known; others are guessed. */
export function httpBaseOf({ hostname }: SshAddress, server?: string): string {
  return server && new URL(server).hostname === hostname ? server : `https://${hostname}`;
}

/** Undefined for a URL that has no HTTP form, such as a path. */
export function toHttpUrl(url: string, server?: string): string | undefined {
  if (isHttpUrl(url)) return url;
  const ssh = parseSshUrl(url);
  return ssh && `${httpBaseOf(ssh, server)}/${ssh.path}`;
}

/** The host's address, given a repo's HTTP URL and its name. A host may be served under a path. */
export function serverOf(cloneUrl: string, repository: string): string {
  const { origin, pathname } = new URL(cloneUrl);
  const path = pathname.replace(/(\.git)?\/?$/, '');
  const suffix = `/${repository.toLowerCase()}`;
  return path.toLowerCase().endsWith(suffix) ? origin + path.slice(0, -suffix.length) : origin;
}

/** Spells equal addresses alike, without a trailing slash. */
export function normalizeServer(url: string): string {
  const { origin, pathname } = new URL(url);
  return origin + pathname.replace(/\/$/, '');
}
