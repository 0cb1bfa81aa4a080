import { createHmac } from 'node:crypto';
import { Unauthenticated } from '../../base/errors.ts';
import { sameSecret } from '../../base/ids.ts';
import type { Context } from '../../platform/context.ts';
import type { Caller } from './scope.ts';
import { SESSION_LIFE, signedInAs, signIn } from './sign-in.ts';
import { findToken, findTokenHolder, tokenKey, type Token } from './tokens.ts';

const ADMIN: Caller = { name: 'admin', via: 'admin token', grants: [{ role: 'admin' }] };
const REFUSED = 'the token is wrong, has expired or has been revoked';

/** What a short-lived token stands for. That is looked up at each use, so the two end together. */
type Origin = 'admin' | `token-${number}` | `user-${string}`;

export async function authenticate(context: Context, text: string | undefined): Promise<Caller> {
  if (!text) throw new Unauthenticated('no token was given; send the header "Authorization: Bearer <token>"');
  const secret = await context.vault.read('admin');
  if (sameSecret(text, secret)) return ADMIN;
  const caller =
    (await fromSession(context, secret, text)) ?? (await findTokenHolder(context, await findToken(context, text)));
  if (!caller) throw new Unauthenticated(REFUSED);
  return caller;
}

/** Vela's CLI does this before every call, so the short-lived token is signed rather than stored. */
export async function exchangeToken(context: Context, text: string | undefined): Promise<string> {
  if (!text) throw new Unauthenticated('no token was given; send it in the header "Token"');
  const secret = await context.vault.read('admin');
  const origin = await originOf(context, secret, text);
  if (!origin) throw new Unauthenticated(REFUSED);
  return session(secret, context.clock.now() + SESSION_LIFE, origin);
}

async function originOf(context: Context, secret: string, text: string): Promise<Origin | undefined> {
  if (sameSecret(text, secret)) return 'admin';
  // One of our own is never sent to a host, and a short-lived one cannot renew itself.
  if (/^bf[a-z]_/.test(text)) {
    const token = await findToken(context, text);
    return token && (await findTokenHolder(context, token)) ? `token-${token.id}` : undefined;
  }
  const fingerprint = sign(secret, `personal ${text}`);
  return (await signIn(context, fingerprint, text)) ? `user-${fingerprint}` : undefined;
}

async function fromSession(context: Context, secret: string, text: string): Promise<Caller | undefined> {
  const [, time, origin = ''] = /^bfs_(\d{1,16})_([a-z\d-]{1,80})_/.exec(text) ?? [];
  const until = Number(time);
  if (!(until > context.clock.now() && sameSecret(text, session(secret, until, origin)))) return undefined;
  const caller = await callerBehind(context, origin);
  return caller && { ...caller, until: Math.min(until, caller.until ?? until) };
}

async function callerBehind(context: Context, origin: string): Promise<Caller | undefined> {
  const [kind, id = ''] = origin.split('-');
  if (kind === 'token') return findTokenHolder(context, await context.table.get<Token>(tokenKey(id)));
  if (kind === 'user') return signedInAs(context, id);
  return kind === 'admin' ? ADMIN : undefined;
}

function session(secret: string, until: number, origin: string): string {
  return `bfs_${until}_${origin}_${sign(secret, `session ${until} ${origin}`)}`;
}

function sign(secret: string, text: string): string {
  return createHmac('sha256', secret).update(text).digest('hex');
}
