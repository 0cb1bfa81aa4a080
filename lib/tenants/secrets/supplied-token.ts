/** The host token that a repo's admin supplies for its jobs, where the host cannot mint one. */
import { Conflict, InvalidInput } from '../../base/errors.ts';
import { sameSecret } from '../../base/ids.ts';
import type { Context } from '../../platform/context.ts';
import { findHostConfig } from '../hosts/store.ts';
import type { Repo } from '../repos/repo.ts';
import { decrypt, encrypt } from './cipher.ts';
import { encryptionKey } from './store.ts';

type Owner = Pick<Repo, 'id' | 'host'>;

const OWN_CREDENTIAL =
  "is Belfry's own credential for the host, which no job may hold; make another token for this repo";

export async function encryptSuppliedToken(context: Context, repo: Owner, token: string): Promise<Uint8Array> {
  if (await isOwnCredential(context, repo, token)) throw new InvalidInput(`supplied_token: this ${OWN_CREDENTIAL}`);
  return encrypt(await encryptionKey(context), tokenLocation(repo), token);
}

export async function decryptSuppliedToken(context: Context, repo: Owner, encrypted: Uint8Array): Promise<string> {
  const token = decrypt(await encryptionKey(context), tokenLocation(repo), encrypted);
  if (token === undefined) throw new Conflict("the repo's supplied token does not decrypt; set it again");
  // The operator may have given the host this same token since it was supplied.
  if (await isOwnCredential(context, repo, token)) throw new Conflict(`the repo's supplied token ${OWN_CREDENTIAL}`);
  return token;
}

async function isOwnCredential(context: Context, { host }: Owner, token: string): Promise<boolean> {
  const own = (await findHostConfig(context, host))?.token;
  return own !== undefined && sameSecret(own, token);
}

function tokenLocation({ id }: Owner): string {
  return `supplied-token#${id}`;
}
