/** Decides which of the installation's hosts serves an org that is being connected. */
import { Conflict, Forbidden, InvalidInput, NotFound, Unavailable } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { readListing } from '../../platform/indexes.ts';
import type { HostConfig, HostType } from '../hosts/config.ts';
import { openOrg } from '../hosts/orgs/registry.ts';
import { findHostConfig, hostNames } from '../hosts/store.ts';
import { REPO_LIST, type Repo } from '../repos/repo.ts';
import { listConnections, ownerOf } from './connection.ts';

export interface ConnectRequest {
  type: HostType;
  url: string;
  org: string;
  token?: string;
  /** The host's name in Belfry, if the caller chooses it. */
  host?: string;
}

export interface ChosenHost {
  name: string;
  /** Missing for a host that has yet to be added. */
  config?: HostConfig;
}

/** The orgs that each host has repos of or connections to. */
type HostUses = Map<string, Set<string>>;

/**
 * The host that already serves the org comes first, so that connecting again changes nothing. Then comes one whose
 * credential fits. Otherwise the org gets a host of its own.
 */
export async function chooseHost(context: Context, request: ConnectRequest): Promise<ChosenHost> {
  const [names, uses] = await Promise.all([hostNames(context, 0), readUses(context)]);
  const org = request.org.toLowerCase();
  const candidates = await hostsAtAddress(context, names, request);
  const servesOthers = (name: string): boolean => [...(uses.get(name) ?? [])].some((each) => each !== org);
  // A connection that awaits its App has a name, but no host yet.
  const isFree = (name: string): boolean => !names.includes(name) && !servesOthers(name);

  const existing = request.host
    ? candidates.find(({ name }) => name === request.host)
    : (candidates.find(({ name }) => uses.get(name)?.has(org)) ??
      (await findByCredential(context, candidates, request)));
  if (existing) {
    checkNewToken(existing, request, servesOthers(existing.name));
    return existing;
  }
  const wanted = request.host ? [request.host] : [request.type, `${request.type}-${org}`.slice(0, 100)];
  const name = wanted.find(isFree);
  if (name) return { name };
  throw new Conflict(`the name "${wanted.at(-1)}" belongs to another host; choose a name for this one with --name`);
}

async function hostsAtAddress(
  context: Context,
  names: string[],
  { type, url }: ConnectRequest,
): Promise<Required<ChosenHost>[]> {
  const hosts: Required<ChosenHost>[] = [];
  for (const name of names.filter((each) => !context.hosts.has(each))) {
    const config = await findHostConfig(context, name).catch((error: unknown) => {
      // A mistake in one host's entry must not keep an org on another from being connected.
      if (!(error instanceof Unavailable)) throw error;
    });
    if (config?.type === type && config.url === url) hosts.push({ name, config });
  }
  return hosts;
}

async function findByCredential(
  context: Context,
  candidates: Required<ChosenHost>[],
  { type, org, token }: ConnectRequest,
): Promise<Required<ChosenHost> | undefined> {
  if (token) return candidates.find(({ config }) => config.token === token);
  if (type !== 'github') {
    if (candidates.length === 1) return candidates[0];
    throw new InvalidInput(`a token is required for ${type}; give it with --token-file`);
  }
  // Any token can list the public repos of any org on GitHub, so only an App can prove that it is meant for this one.
  for (const candidate of candidates.filter(({ config }) => !config.token)) {
    try {
      await openOrg(context, candidate.config, org).repoPages().next();
      return candidate;
    } catch (error) {
      if (!(error instanceof NotFound || error instanceof Forbidden)) throw error;
    }
  }
  return undefined;
}

/** A new token replaces the host's own, unless that would lose an App's key or might lock other orgs out. */
function checkNewToken({ name, config }: Required<ChosenHost>, { token }: ConnectRequest, isShared: boolean): void {
  if (!token || token === config.token || (config.token && !isShared)) return;
  throw new Conflict(
    `the host "${name}" ${config.token ? 'serves other orgs with another token' : 'uses a GitHub App'}; ` +
      `leave the token out to use its credential, or replace that with "belfry update host --name ${name}"`,
  );
}

async function readUses(context: Context): Promise<HostUses> {
  const uses: HostUses = new Map();
  const note = (host: string, org: string): unknown =>
    uses.set(host, (uses.get(host) ?? new Set<string>()).add(org.toLowerCase()));
  for (const { host, org } of await listConnections(context)) note(host, org);
  for await (const repos of readListing<Repo>(context.table, REPO_LIST)) {
    for (const { host, path } of repos) note(host, ownerOf(path));
  }
  return uses;
}
