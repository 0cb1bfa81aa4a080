import type { Clock } from '../../../base/clock.ts';
import type { Context } from '../../../platform/context.ts';
import type { HostConfig, HostType } from '../config.ts';
import { apiAddress } from '../github/routes.ts';
import { HostHttp } from '../http.ts';
import { giteaOrg } from './gitea.ts';
import { githubOrg } from './github.ts';
import { gitlabOrg } from './gitlab.ts';
import type { HostOrg } from './org.ts';

interface OrgAdapter {
  apiAddress: (url: string) => string;
  open: (http: HostHttp, config: HostConfig, org: string, clock: Clock) => HostOrg;
}

const GITEA: OrgAdapter = { apiAddress: (url) => `${url}/api/v1`, open: giteaOrg };
const ADAPTERS: Record<HostType, OrgAdapter> = {
  github: { apiAddress, open: githubOrg },
  gitea: GITEA,
  forgejo: GITEA,
  gitlab: { apiAddress: (url) => `${url}/api/v4`, open: gitlabOrg },
};

/** The config need not be stored yet, so that a credential can be tried before it is saved. */
export function openOrg({ clock }: Context, config: HostConfig, org: string): HostOrg {
  const adapter = ADAPTERS[config.type];
  return adapter.open(new HostHttp(adapter.apiAddress(config.url), clock), config, org, clock);
}
