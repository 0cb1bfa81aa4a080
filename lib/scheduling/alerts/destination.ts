/** Where alerts go. All the destinations of one scope share an item, so that one write enforces names and the limit. */
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey } from '../../platform/keys.ts';
import { INSTANCE, type Scope } from '../../tenants/access/scope.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { decrypt, encrypt } from '../../tenants/secrets/cipher.ts';
import { encryptionKey } from '../../tenants/secrets/store.ts';

export const DESTINATION_TYPES = ['slack', 'webhook', 'email'] as const;
export type DestinationType = (typeof DESTINATION_TYPES)[number];

export interface Destination {
  /** Never reused, so a later destination of the same name inherits no alerts and no log. */
  id: number;
  name: string;
  type: DestinationType;
  scope: Scope;
  /** Its encrypted `Credentials`. */
  sealed: Uint8Array;
  /** An admin of the instance added it, so its address may be a private one. */
  mayBePrivate: boolean;
  /** Belfry's address, as whoever added the destination reached it. Links to the console start with it. */
  serverUrl: string;
  createdAt: number;
  createdBy: string;
}

export interface Credentials {
  address: string;
  /** The key that signs a webhook. */
  secret?: string;
}

export type OpenDestination = Destination & Credentials;

export interface DestinationList extends Key {
  revision: number;
  /** Oldest first. */
  destinations: Destination[];
}

/** The partition that holds a scope's own settings. */
export function scopePartition({ org, repoId }: Scope): string {
  if (repoId !== undefined) return repoKey(repoId).pk;
  return org === undefined ? 'instance' : `org#${org.toLowerCase()}`;
}

export function destinationListKey(scope: Scope): Key {
  return { pk: scopePartition(scope), sk: 'destinations' };
}

export async function listDestinations({ table }: Context, ...scopes: Scope[]): Promise<Destination[]> {
  const lists = await table.getMany<DestinationList[]>(scopes.map(destinationListKey));
  return lists.flatMap((list) => list?.destinations ?? []);
}

/** Those of the repo, of its org and of the instance. */
export function destinationsCovering(context: Context, repo: Pick<Repo, 'id' | 'org'>): Promise<Destination[]> {
  return listDestinations(context, { repoId: repo.id }, { org: repo.org }, INSTANCE);
}

export function hasName(destination: Destination, name: string): boolean {
  return destination.name.toLowerCase() === name.toLowerCase();
}

/** Applies a schedule's `alerts`. A name picks every destination that has it, in whichever scope. */
export function pickDestinations(
  covering: Destination[],
  names: readonly string[] | undefined,
): { picked: Destination[]; unknown: string[] } {
  return {
    picked: covering.filter((destination) => names?.some((name) => hasName(destination, name)) ?? true),
    unknown: (names ?? []).filter((name) => !covering.some((destination) => hasName(destination, name))),
  };
}

export async function sealCredentials(context: Context, id: number, credentials: Credentials): Promise<Uint8Array> {
  return encrypt(await encryptionKey(context), `destination#${id}`, JSON.stringify(credentials));
}

/** Returns undefined if the installation's key is no longer the one that encrypted the address. */
export async function openDestination(
  context: Context,
  destination: Destination,
): Promise<OpenDestination | undefined> {
  const json = decrypt(await encryptionKey(context), `destination#${destination.id}`, destination.sealed);
  return json === undefined ? undefined : { ...destination, ...(JSON.parse(json) as Credentials) };
}
