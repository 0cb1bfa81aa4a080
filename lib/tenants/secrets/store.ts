/** Stores the secrets and variables of orgs and repos. An entry is one secret or one variable. */
import { Conflict } from '../../base/errors.ts';
import { retryOnConflict } from '../../platform/aws/retry.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey } from '../../platform/keys.ts';
import { authoredNow, type Authorship } from '../repos/repo.ts';
import { decrypt, deriveKey, encrypt } from './cipher.ts';
import { checkName, checkRoom, checkValue, type Kind } from './rules.ts';

/** An org, or with `repoId` one of its repos. */
export interface Owner {
  org: string;
  repoId?: number;
}

export interface SecretOrVariable extends Authorship {
  name: string;
  /** The revision that added it. */
  order: number;
  /** A variable's text, or an encrypted secret. */
  value: Uint8Array;
}

/**
 * All the secrets, or all the variables, of one owner. They share one item, so a job needs only one read for them, and
 * concurrent writers cannot together exceed the limits.
 */
interface EntryList extends Key {
  revision: number;
  /** Oldest first. */
  entries: SecretOrVariable[];
}

/** The variables that a repo's workflows see. */
export async function loadVariables(context: Context, owner: Required<Owner>): Promise<Record<string, string>> {
  const entries = await loadVisibleEntries(context, 'variable', owner);
  return Object.fromEntries(entries.map((entry) => [entry.name, variableText(entry)]));
}

/** Those of the named secrets that exist, under their stored names. Throws a `UserError` if one does not decrypt. */
export async function loadSecrets(
  context: Context,
  owner: Required<Owner>,
  names: readonly string[] | 'all',
): Promise<Record<string, string>> {
  const wanted = names === 'all' ? undefined : new Set(names.map((name) => name.toUpperCase()));
  if (wanted?.size === 0) return {};
  const entries = (await loadVisibleEntries(context, 'secret', owner)).filter(({ name }) => wanted?.has(name) ?? true);
  if (entries.length === 0) return {};
  const key = await encryptionKey(context);
  return Object.fromEntries(
    entries.map(({ list, name, value }) => {
      const text = decrypt(key, secretLocation(list, name), value);
      if (text === undefined)
        throw new Conflict(`the secret ${name} does not decrypt with the key in use; set it again`);
      return [name, text];
    }),
  );
}

/** Whether the secret of this name, or failing that the variable, is `true`. */
export async function readSwitch(context: Context, owner: Required<Owner>, name: string): Promise<boolean> {
  const owners = [owner, { org: owner.org }];
  const secretKeys = owners.map((each) => entryListKey('secret', each));
  const variableKeys = owners.map((each) => entryListKey('variable', each));
  const lists = await context.table.getMany<EntryList[]>([...secretKeys, ...variableKeys]);
  for (const [index, list] of lists.entries()) {
    const entry = list?.entries.find((each) => each.name === name);
    if (!list || !entry) continue;
    const isSecret = index < secretKeys.length;
    const text = isSecret
      ? decrypt(await encryptionKey(context), secretLocation(list, name), entry.value)
      : variableText(entry);
    return text?.trim().toLowerCase() === 'true';
  }
  return false;
}

export function variableText(variable: SecretOrVariable): string {
  return Buffer.from(variable.value).toString();
}

export async function listEntries({ table }: Context, kind: Kind, owner: Owner): Promise<SecretOrVariable[]> {
  return (await table.get<EntryList>(entryListKey(kind, owner)))?.entries ?? [];
}

/** Adds an entry, or replaces its value. */
export async function setEntry(
  context: Context,
  kind: Kind,
  owner: Owner,
  given: { name: string; value: string; actor: string },
): Promise<SecretOrVariable> {
  const name = checkName(kind, given.name);
  checkValue(kind, given.value);
  const key = entryListKey(kind, owner);
  const value =
    kind === 'secret'
      ? encrypt(await encryptionKey(context), secretLocation(key, name), given.value)
      : Buffer.from(given.value);
  return retryOnConflict(`the list of ${kind}s`, async () => {
    const list = (await context.table.get<EntryList>(key)) ?? { ...key, revision: 0, entries: [] };
    const old = list.entries.find((entry) => entry.name === name);
    const { createdAt, createdBy, ...updated } = authoredNow(context, given.actor);
    const entry = { name, order: list.revision + 1, createdAt, createdBy, ...old, ...updated, value };
    const entries = old ? list.entries.map((each) => (each === old ? entry : each)) : [...list.entries, entry];
    checkRoom(kind, entries);
    return (await saveIfUnchanged(context, list, entries)) ? entry : undefined;
  });
}

/** False if there was no such entry. */
export function removeEntry(context: Context, kind: Kind, owner: Owner, given: string): Promise<boolean> {
  const name = checkName(kind, given);
  return retryOnConflict(`the list of ${kind}s`, async () => {
    const list = await context.table.get<EntryList>(entryListKey(kind, owner));
    if (!list?.entries.some((entry) => entry.name === name)) return false;
    const others = list.entries.filter((entry) => entry.name !== name);
    return (await saveIfUnchanged(context, list, others)) || undefined;
  });
}

function saveIfUnchanged({ table }: Context, list: EntryList, entries: SecretOrVariable[]): Promise<boolean> {
  const { revision } = list;
  const unchanged = { if: 'attribute_not_exists(#pk) OR #revision = :revision', values: { revision } };
  return table.put({ ...list, revision: revision + 1, entries }, unchanged);
}

/** The org's entries and the repo's. Where both have a name, the repo's wins. */
async function loadVisibleEntries(
  { table }: Context,
  kind: Kind,
  owner: Required<Owner>,
): Promise<(SecretOrVariable & { list: Key })[]> {
  const lists = await table.getMany<EntryList[]>([entryListKey(kind, { org: owner.org }), entryListKey(kind, owner)]);
  const entries = lists.flatMap((list) => list?.entries.map((entry) => ({ ...entry, list })) ?? []);
  return [...new Map(entries.map((entry) => [entry.name, entry])).values()];
}

/**
 * A repo's entries are in its partition, so they are deleted with it, and a later repo of the same name inherits none.
 */
function entryListKey(kind: Kind, { org, repoId }: Owner): Key {
  return { pk: repoId === undefined ? `org#${org.toLowerCase()}` : repoKey(repoId).pk, sk: `${kind}s` };
}

function secretLocation(list: Key, name: string): string {
  return `${list.pk}/${name}`;
}

export async function encryptionKey({ vault }: Context): Promise<Uint8Array> {
  return deriveKey(await vault.read('encryption'));
}
