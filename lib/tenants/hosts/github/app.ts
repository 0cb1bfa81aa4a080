import { LRUCache } from 'lru-cache';
import { createPrivateKey, sign, type KeyObject } from 'node:crypto';
import { MINUTE, toSeconds, type Clock } from '../../../base/clock.ts';
import { Forbidden, NotFound } from '../../../base/errors.ts';
import type { RepoAddress } from '../../../platform/host.ts';
import { encodePath, type HostHttp } from '../http.ts';
import { headersFor, repoRoute } from './routes.ts';

export interface InstallationToken {
  value: string;
  installation: number;
  expiresAt: number;
  receivedAt: number;
}

/** The App as it is installed on one account. */
export interface Installation {
  id: number;
  /** What the account has allowed the App, by the API's names. */
  permissions: Record<string, string>;
  appSlug: string;
  askedAt: number;
}

/** Picks a token's permissions from those of the installation. */
type ChoosePermissions = (allowed: Installation['permissions']) => Record<string, string>;

const RENEW_BEFORE = 5 * MINUTE;
/** For how long an installation's permissions are taken to be unchanged. */
const PERMISSIONS_LIFE = MINUTE;

/** A GitHub App: its key signs requests for tokens, each good for an hour in one installation. */
export class GitHubApp {
  readonly #id: string;
  readonly #pem: string;
  readonly #http: HostHttp;
  readonly #clock: Clock;

  /** By repo route. Concurrent fetches of a key share one request, and a failure is not kept. */
  readonly #installations = new LRUCache<string, Installation, RepoAddress>({
    max: 10_000,
    ignoreFetchAbort: true,
    fetchMethod: async (route, _stale, { context: repo }) => {
      const reply = await this.#http.send({
        path: `${route}/installation`,
        headers: this.headers(),
        expect: [404],
      });
      if (reply.status === 404) throw notInstalled(repo);
      const found = this.#http.json<Pick<Installation, 'id' | 'permissions'> & { app_slug: string }>(reply);
      return { id: found.id, permissions: found.permissions, appSlug: found.app_slug, askedAt: this.#clock.now() };
    },
  });

  /** By installation. False for one that has been removed. */
  readonly #tokens = new LRUCache<number, InstallationToken | false>({
    max: 1000,
    ignoreFetchAbort: true,
    fetchMethod: (installation) => this.#createToken(installation, {}),
  });

  constructor(id: string, privateKey: string, http: HostHttp, clock: Clock) {
    this.#id = id;
    this.#pem = privateKey;
    this.#http = http;
    this.#clock = clock;
  }

  /** Returns a cached token with all the App's rights in the repo's installation. It must never be given to a job. */
  async token(repo: RepoAddress): Promise<InstallationToken> {
    return this.#withInstallation(repo, async ({ id: installation }) => {
      const known = await this.#tokens.forceFetch(installation);
      if (known && known.expiresAt - this.#clock.now() > RENEW_BEFORE) return known;
      return this.#tokens.forceFetch(installation, { forceRefresh: true });
    });
  }

  /** After a transfer, or when the App is installed anew, the repo is in another installation. */
  forgetInstallation(repo: RepoAddress): void {
    this.#installations.delete(repoRoute(repo));
  }

  /**
   * Drops a token from the cache, unless another call has already replaced it. Dropping the replacement too would start
   * over the time in which GitHub may refuse a new token.
   */
  forgetToken(token: InstallationToken): void {
    if (this.#tokens.peek(token.installation) === token) this.#tokens.delete(token.installation);
  }

  /** Creates a token that can only read this one repo, for a job's checkout. */
  async mint(repo: RepoAddress): Promise<string> {
    const scope = { ...onlyFor(repo), permissions: { contents: 'read' } };
    return (await this.#withInstallation(repo, ({ id }) => this.#createToken(id, scope))).value;
  }

  /**
   * Creates a token for this one repo. GitHub refuses the whole request if one permission is not the installation's, so
   * they are chosen from those, and chosen once more if the installation has just lost one.
   */
  async mintWithin(repo: RepoAddress, choose: ChoosePermissions): Promise<string> {
    const known = this.#installations.peek(repoRoute(repo));
    if (known && this.#clock.now() - known.askedAt >= PERMISSIONS_LIFE) this.forgetInstallation(repo);
    const create = ({ id, permissions }: Installation): Promise<InstallationToken | false> =>
      // A request that names no permission would get all of the installation's.
      this.#createToken(id, { ...onlyFor(repo), permissions: { ...choose(permissions), metadata: 'read' } });
    return (await this.#withInstallation(repo, create)).value;
  }

  installation(repo: RepoAddress): Promise<Installation> {
    return this.#installations.forceFetch(repoRoute(repo), { context: repo });
  }

  /** Returns the id of the App's installation on an org, or undefined if it has none. */
  async findOrgInstallation(org: string): Promise<number | undefined> {
    const path = `/orgs/${encodePath(org)}/installation`;
    const reply = await this.#http.send({ path, headers: this.headers(), expect: [404] });
    return reply.status === 404 ? undefined : this.#http.json<{ id: number }>(reply).id;
  }

  /** Creates a token that can only list an installation's repos. Undefined if the installation has been removed. */
  async listingToken(installation: number): Promise<string | undefined> {
    const token = await this.#createToken(installation, { permissions: { metadata: 'read' } });
    return token ? token.value : undefined;
  }

  async revoke(token: string): Promise<void> {
    // A 401 means that the token has already expired or been revoked.
    await this.#http.send({ method: 'DELETE', path: '/installation/token', headers: headersFor(token), expect: [401] });
  }

  /**
   * Calls `get` with the repo's installation. If that finds no token, the installation is looked up again, because an
   * App that has been reinstalled has a new one.
   */
  async #withInstallation(
    repo: RepoAddress,
    get: (installation: Installation) => Promise<InstallationToken | false>,
  ): Promise<InstallationToken> {
    const route = repoRoute(repo);
    for (const forceRefresh of [false, true]) {
      const found = await get(await this.#installations.forceFetch(route, { context: repo, forceRefresh }));
      if (found) return found;
    }
    throw notInstalled(repo);
  }

  async #createToken(installation: number, json: object): Promise<InstallationToken | false> {
    const path = `/app/installations/${installation}/access_tokens`;
    // 422: the repo is not, or no longer, in this installation, or the installation lacks a permission.
    const reply = await this.#http.send({
      method: 'POST',
      path,
      headers: this.headers(),
      json,
      expect: [404, 422],
    });
    if (reply.status >= 300) return false;
    const { token, expires_at: expiry } = this.#http.json<{ token: string; expires_at: string }>(reply);
    return { value: token, installation, expiresAt: Date.parse(expiry), receivedAt: this.#clock.now() };
  }

  /** Returns headers that authenticate as the App itself, with a JWT. */
  headers(): Record<string, string> {
    const now = this.#clock.now();
    // GitHub refuses a token from the future or one that lasts over ten minutes; this allows for a minute of drift.
    const claims = { iss: this.#id, iat: toSeconds(now - MINUTE), exp: toSeconds(now + 9 * MINUTE) };
    const parts = [{ alg: 'RS256', typ: 'JWT' }, claims].map((part) => Buffer.from(JSON.stringify(part)));
    const text = parts.map((part) => part.toString('base64url')).join('.');
    return headersFor(`${text}.${sign('sha256', Buffer.from(text), rsaKey(this.#pem)).toString('base64url')}`);
  }
}

function onlyFor({ externalId, path }: RepoAddress): object {
  return externalId ? { repository_ids: [Number(externalId)] } : { repositories: path.split('/').slice(1) };
}

function rsaKey(pem: string): KeyObject {
  try {
    const key = createPrivateKey(pem.trim());
    if (key.asymmetricKeyType === 'rsa') return key;
  } catch {
    // OpenSSL's words would not help.
  }
  throw new Forbidden("The GitHub App's private key is not an RSA key in PEM form; use the .pem file that GitHub made");
}

function notInstalled({ path }: RepoAddress): NotFound {
  return new NotFound(`GitHub has no repo ${path}, or the App is not installed on it`);
}
