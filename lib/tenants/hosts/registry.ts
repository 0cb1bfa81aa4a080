import type { Clock } from '../../base/clock.ts';
import { InvalidInput } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import type { Host, RepoAddress } from '../../platform/host.ts';
import { noteQuota, withinBudget } from './budget/budget.ts';
import type { HostConfig, HostType } from './config.ts';
import { GiteaHost } from './gitea/host.ts';
import { GitHubHost } from './github/host.ts';
import { GitLabHost } from './gitlab/host.ts';
import { guardHost } from './guard.ts';
import type { QuotaListener } from './rate-limit.ts';
import { findHostConfig, hostNames } from './store.ts';

const ADAPTERS: Record<HostType, new (config: HostConfig, clock: Clock, onQuota: QuotaListener) => Host> = {
  github: GitHubHost,
  gitea: GiteaHost,
  forgejo: GiteaHost,
  gitlab: GitLabHost,
};

interface CachedAdapter {
  /** The context's own host, or the config as JSON. The adapter is replaced when this changes. */
  madeFrom: Host | string;
  host: Host;
}

/** An adapter remembers ETags, tokens and what has hung, so it is kept for as long as its config stays the same. */
const adapters = new WeakMap<Context['vault'], Map<string, CachedAdapter>>();

/** Returns the adapter for a repo's host, wrapped by `guardHost`. Throws `InvalidInput` if there is no such host. */
export async function loadHost(context: Context, { host: name }: Pick<RepoAddress, 'host'>): Promise<Host> {
  const own = context.hosts.get(name);
  if (own) return cachedAdapter(context, name, own, () => own);
  const config = await findHostConfig(context, name);
  if (!config) {
    const hint = name === 'git' ? 'the host "git" exists in local mode only' : `there is no host "${name}"`;
    const known = (await hostNames(context)).join(', ') || 'none';
    throw new InvalidInput(`${hint}; this installation's hosts: ${known}; add one with "belfry add host"`);
  }
  const onQuota: QuotaListener = (repo, quota) => noteQuota(context, repo, quota);
  const create = (): Host => new ADAPTERS[config.type](config, context.clock, onQuota);
  return cachedAdapter(context, name, JSON.stringify(config), create);
}

function cachedAdapter(context: Context, name: string, madeFrom: CachedAdapter['madeFrom'], create: () => Host): Host {
  const { vault, clock } = context;
  const byName = adapters.get(vault) ?? new Map<string, CachedAdapter>();
  adapters.set(vault, byName);
  const cached = byName.get(name);
  if (cached?.madeFrom === madeFrom) return cached.host;
  const host = guardHost(create(), clock, (repo, call) => withinBudget(context, repo, call));
  byName.set(name, { madeFrom, host });
  return host;
}
