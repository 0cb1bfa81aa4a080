import type { Clock } from '../../base/clock.ts';
import { InvalidInput } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import type { Host, RepoAddress } from '../../platform/host.ts';
import type { HostConfig, HostType } from './config.ts';
import { GiteaHost } from './gitea/host.ts';
import { GitHubHost } from './github/host.ts';
import { GitLabHost } from './gitlab/host.ts';
import { guardHost } from './guard.ts';
import { findHostConfig, hostNames } from './store.ts';

const ADAPTERS: Record<HostType, new (config: HostConfig, clock: Clock) => Host> = {
  github: GitHubHost,
  gitea: GiteaHost,
  forgejo: GiteaHost,
  gitlab: GitLabHost,
};

interface Kept {
  madeFrom: Host | string;
  host: Host;
}

/** An adapter remembers ETags, tokens and what has hung, so it is kept for as long as its config stays the same. */
const adapters = new WeakMap<Context['vault'], Map<string, Kept>>();

export async function loadHost(context: Context, { host: name }: Pick<RepoAddress, 'host'>): Promise<Host> {
  const own = context.hosts.get(name);
  if (own) return keep(context, name, own, () => own);
  const config = await findHostConfig(context, name);
  if (!config) {
    const hint = name === 'git' ? 'the host "git" exists in local mode only' : `there is no host "${name}"`;
    const known = (await hostNames(context)).join(', ') || 'none';
    throw new InvalidInput(`${hint}; this installation's hosts: ${known}; add one with "belfry add host"`);
  }
  return keep(context, name, JSON.stringify(config), () => new ADAPTERS[config.type](config, context.clock));
}

function keep({ vault, clock }: Context, name: string, madeFrom: Kept['madeFrom'], create: () => Host): Host {
  const byName = adapters.get(vault) ?? new Map<string, Kept>();
  adapters.set(vault, byName);
  const kept = byName.get(name);
  if (kept?.madeFrom === madeFrom) return kept.host;
  const host = guardHost(create(), clock);
  byName.set(name, { madeFrom, host });
  return host;
}
