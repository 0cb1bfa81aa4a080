/**
 * Finds out who presents a token. There are three kinds: the admin token, a named token (`bft_…`), and a session
 * (`bfs_…`). A session is a short-lived signed token, given in exchange for one of the other two or for a user's
 * personal token on a git host.
 */
import { createHmac } from 'node:crypto';
import { Unauthenticated } from '../../base/errors.ts';
import { sameSecret } from '../../base/ids.ts';
import type { Context } from '../../platform/context.ts';
import type { Caller } from './scope.ts';
import { findSignedInCaller, SESSION_LIFE, signIn } from './sign-in.ts';
import { findToken, findTokenHolder, tokenKey, type Token } from './tokens.ts';

const ADMIN: Caller = { name: 'admin', via: 'admin token', grants: [{ role: 'admin' }] };
const REFUSED = 'the token is wrong, has expired or has been revoked';

/**
 * The credential that a session was exchanged for. It is looked up at each use, so revoking it ends the session too.
 */
type Origin = 'admin' | `token-${number}` | `user-${string}`;

export async function authenticate(context: Context, text: string | undefined): Promise<Caller> {
  if (!text) throw new Unauthenticated('no token was given; send the header "Authorization: Bearer <token>"');
  const secret = await context.vault.read('admin');
  if (sameSecret(text, secret)) return ADMIN;
  const caller =
    (await findSessionCaller(context, secret, text)) ??
    (await findTokenHolder(context, await findToken(context, text)));
  if (!caller) throw new Unauthenticated(REFUSED);
  return caller;
}

/**
 * Exchanges a token for a session. Vela's CLI does this before every call, so sessions are signed instead of stored.
 */
export async function exchangeToken(context: Context, text: string | undefined): Promise<string> {
  if (!text) throw new Unauthenticated('no token was given; send it in the header "Token"');
  const secret = await context.vault.read('admin');
  const origin = await findOrigin(context, secret, text);
  if (!origin) throw new Unauthenticated(REFUSED);
  return signSession(secret, context.clock.now() + SESSION_LIFE, origin);
}

async function findOrigin(context: Context, secret: string, text: string): Promise<Origin | undefined> {
  if (sameSecret(text, secret)) return 'admin';
  // Belfry's own tokens are never sent to a git host. A session is refused here, so that it cannot renew itself.
  if (/^bf[a-z]_/.test(text)) {
    const token = await findToken(context, text);
    return token && (await findTokenHolder(context, token)) ? `token-${token.id}` : undefined;
  }
  const fingerprint = sign(secret, `personal ${text}`);
  return (await signIn(context, fingerprint, text)) ? `user-${fingerprint}` : undefined;
}

async function findSessionCaller(context: Context, secret: string, text: string): Promise<Caller | undefined> {
  const [, time, origin = ''] = /^bfs_(\d{1,16})_([a-z\d-]{1,80})_/.exec(text) ?? [];
  const until = Number(time);
  if (!(until > context.clock.now() && sameSecret(text, signSession(secret, until, origin)))) return undefined;
  const caller = await findOriginCaller(context, origin);
  return caller && { ...caller, until: Math.min(until, caller.until ?? until) };
}

async function findOriginCaller(context: Context, origin: string): Promise<Caller | undefined> {
  const [kind, id = ''] = origin.split('-');
  if (kind === 'token') return findTokenHolder(context, await context.table.get<Token>(tokenKey(id)));
  if (kind === 'user') return findSignedInCaller(context, id);
  return kind === 'admin' ? ADMIN : undefined;
}

function signSession(secret: string, until: number, origin: string): string {
  return `bfs_${until}_${origin}_${sign(secret, `session ${until} ${origin}`)}`;
}

function sign(secret: string, text: string): string {
  return createHmac('sha256', secret).update(text).digest('hex');
}
