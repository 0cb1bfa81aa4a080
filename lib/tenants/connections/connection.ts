/** A connection is an org on a git host whose repos Belfry finds and follows. */
import { deriveId } from '../../base/ids.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import type { Due } from '../../platform/indexes.ts';
import { connectionKey, CONNECTIONS } from '../../platform/keys.ts';
import type { HostType } from '../hosts/config.ts';

/** Its deadline is the time of its next listing, or while it awaits its App, the time at which it is given up. */
export interface Connection extends Key, Due {
  id: number;
  host: string;
  org: string;
  type: HostType;
  url: string;
  /** Belfry's address, as the request that connected the org reached it. */
  serverUrl: string;
  /** `finding` lasts until every listed repo has been added. `failed` is for errors that a retry would meet again. */
  status: 'awaiting_app' | 'awaiting_install' | 'finding' | 'ok' | 'failed';
  error?: string;
  /** The hash of the state that lets a browser make the App, until it has been used. */
  stateHash?: string;
  /** Who asked for the App, for the audit log. */
  askedBy?: string;
  /** The page on which an App that Belfry has made is installed. */
  installUrl?: string;
  /** The webhook that Belfry has made, with a hash of its address and secret, which a host does not show. */
  webhook?: { id: number; hash: string };
  webhookProblem?: string;
  listingLease?: { owner: string; until: number };
  listedAt?: number;
  found?: FoundRepos;
  /** Lost webhooks have been asked for again up to this time. */
  redeliveredUntil?: number;
}

export interface FoundRepos {
  repoCount: number;
  removedCount: number;
  leftOut: { path: string; reason: string }[];
}

/** The id follows from the host and the org, so that a webhook or a repo finds its connection in one read. */
export function connectionId(host: string, org: string): number {
  return deriveId('connection', host, org.toLowerCase());
}

export function findConnection({ table }: Context, host: string, org: string): Promise<Connection | undefined> {
  return table.get<Connection>(connectionKey(connectionId(host, org)));
}

export function listConnections({ table }: Context): Promise<Connection[]> {
  return table.query<Connection>({ partition: CONNECTIONS });
}

export function webhookUrl({ serverUrl, host }: Pick<Connection, 'serverUrl' | 'host'>): string {
  return `${serverUrl}/webhooks/${host}`;
}

/** Returns the org of a repo's path on its host. */
export function ownerOf(path: string): string {
  return path.split('/')[0] ?? '';
}

export function isSameOrg(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}
