/** Posts to a URL that a user chose. The URL is a secret, so no error quotes it or a part of it. */
import type { LookupAddress } from 'node:dns';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import type { LookupFunction } from 'node:net';
import { SECOND } from '../../../base/clock.ts';
import type { Context } from '../../../platform/context.ts';
import { isPublicAddress, namesPrivateHost } from '../../../platform/public-address.ts';
import { requestedWait } from '../../../tenants/hosts/rate-limit.ts';
import { SendFailed } from './channel.ts';

/** For everything from the name's lookup to the reply's headers. */
export const POST_TIMEOUT = 10 * SECOND;
export const PRIVATE_ADDRESS =
  "it is a private, loopback or link-local address, which only the instance's admin may use";

/** These say that the message itself is at fault, so the next message may well be taken. */
const REJECTIONS = [400, 413, 422];

export interface Post {
  url: string;
  body: string;
  headers?: Record<string, string>;
  mayBePrivate: boolean;
  timeout?: number;
}

/** Throws `SendFailed` unless the receiver answers 2xx. A redirect is not followed, and no reply's body is read. */
export async function postJson(context: Context, post: Post): Promise<void> {
  const { timeout = POST_TIMEOUT } = post;
  const signal = AbortSignal.timeout(timeout);
  const { statusCode: status = 0, headers } = await exchange(context, post, signal).catch((error: unknown) => {
    if (error instanceof SendFailed) throw error;
    if (signal.aborted) throw new SendFailed(`the receiver did not answer within ${timeout / SECOND} s`);
    throw new SendFailed(`the receiver could not be reached (${(error as NodeJS.ErrnoException).code ?? 'no code'})`);
  });
  if (status >= 200 && status < 300) return;
  const advice = status >= 300 && status < 400 ? ', and redirects are not followed' : '';
  throw new SendFailed(`the receiver answered ${status}${advice}`, {
    isRejection: REJECTIONS.includes(status),
    retryAfter: requestedWait(new Headers({ 'retry-after': headers['retry-after'] ?? '' }), context.clock.now()),
  });
}

function exchange(context: Context, post: Post, signal: AbortSignal): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const url = new URL(post.url);
    // An IP address is dialled without a lookup, so the lookup's check would never see it.
    if (!post.mayBePrivate && namesPrivateHost(url)) throw refusal();
    const request = (url.protocol === 'https:' ? httpsRequest : httpRequest)(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', 'user-agent': 'Belfry', ...post.headers },
      // A shared agent could reuse a connection that another destination was allowed to make, or go through a proxy.
      agent: false,
      lookup: guardedLookup(context, post.mayBePrivate),
      signal,
    });
    request.on('error', reject);
    // An upgrade closes the request with neither a response nor an error.
    request.on('close', () => reject(new SendFailed('the receiver closed the connection without an answer')));
    request.on('response', (response) => {
      resolve(response);
      request.destroy();
    });
    request.end(post.body);
  });
}

/** The socket dials exactly the addresses that were checked here, so a name cannot change its answer in between. */
export function guardedLookup({ resolveHost }: Pick<Context, 'resolveHost'>, mayBePrivate: boolean): LookupFunction {
  const check = (found: LookupAddress[]): LookupAddress[] => {
    if (mayBePrivate || found.every(({ address }) => isPublicAddress(address))) return found;
    throw refusal();
  };
  return (hostname, { all }, callback) => {
    resolveHost(hostname)
      .then(check)
      .then(
        (found) => callback(null, all ? found : (found[0]?.address ?? ''), found[0]?.family),
        (error: Error) => callback(error, []),
      );
  };
}

function refusal(): SendFailed {
  return new SendFailed(`the address was not called: ${PRIVATE_ADDRESS}`);
}
