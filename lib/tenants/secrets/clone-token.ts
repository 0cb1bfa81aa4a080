/** A read-only credential that a repo's admin supplies, so that its jobs get a real clone. */
import { Conflict, InvalidInput } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { decrypt, encrypt } from './cipher.ts';
import { encryptionKey } from './store.ts';

export interface Login {
  user?: string;
  token: string;
}

/** Takes `token`, or `user:token`. */
export async function encryptCloneToken(context: Context, repoId: number, token: string): Promise<Uint8Array> {
  const text = token.trim();
  if (text.length > 2000 || !/^(?=[!-~]+$)[^:]+(:.+)?$/.test(text)) {
    throw new InvalidInput('a clone token is TOKEN or USER:TOKEN: at most 2000 ASCII characters, and no spaces');
  }
  return encrypt(await encryptionKey(context), tokenLocation(repoId), text);
}

export async function decryptCloneToken(context: Context, repoId: number, encrypted: Uint8Array): Promise<Login> {
  const text = decrypt(await encryptionKey(context), tokenLocation(repoId), encrypted);
  if (text === undefined) throw new Conflict("the repo's clone token does not decrypt; set it again");
  const colon = text.indexOf(':');
  return colon < 0 ? { token: text } : { user: text.slice(0, colon), token: text.slice(colon + 1) };
}

function tokenLocation(repoId: number): string {
  return `clone-token#${repoId}`;
}
