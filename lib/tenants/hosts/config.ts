/** The schema of a git host's configuration. */
import { createPrivateKey, randomBytes } from 'node:crypto';
import { z } from 'zod';

export const HOST_TYPES = ['github', 'gitea', 'forgejo', 'gitlab'] as const;
export type HostType = (typeof HOST_TYPES)[number];

export const DEFAULT_URLS: Partial<Record<HostType, string>> = {
  github: 'https://github.com',
  gitlab: 'https://gitlab.com',
};

export const hostName = z
  .string()
  .regex(
    /^[a-z\d][a-z\d._-]{0,99}$/,
    'use 1 to 100 lower-case letters, digits and . _ -, starting with a letter or digit',
  )
  .refine((name) => name !== 'git', '"git" is reserved for plain git in local mode');

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

export function isLoopback(url: string): boolean {
  return LOOPBACK.test(new URL(url).hostname);
}

export function newWebhookSecret(): string {
  return randomBytes(32).toString('hex');
}

function urlProblem(url: URL): string | undefined {
  if (url.username || url.password) return 'leave the credentials out of it, and give them as the token';
  if (url.protocol !== 'https:' && !(url.protocol === 'http:' && LOOPBACK.test(url.hostname))) {
    return 'must start with https://; http:// is for loopback only';
  }
  if (url.search || url.hash || /\/api\/v\d\/*$/.test(url.pathname) || url.hostname === 'api.github.com') {
    return "give the address of the host's home page, without a query, and not that of its API";
  }
  return undefined;
}

const hostUrl = z
  .string()
  .trim()
  .max(500)
  .transform((text, { issues }) => {
    const url = URL.parse(text);
    const message = url ? urlProblem(url) : 'expected an address such as https://git.example.com';
    if (message) issues.push({ code: 'custom', message, input: '' });
    return url ? url.origin + url.pathname.replace(/\/+$/, '') : z.NEVER;
  });

/** A token must be usable as the value of an HTTP header. */
export const hostToken = z
  .string()
  .trim()
  .regex(/^[!-~]{1,4096}$/, 'expected one word of at most 4096 printable ASCII characters');

function isRsaKey(pem: string): boolean {
  try {
    // Without a passphrase, OpenSSL would ask the terminal for that of an encrypted key.
    return createPrivateKey({ key: pem, passphrase: '' }).asymmetricKeyType === 'rsa';
  } catch {
    return false;
  }
}

/** No message here quotes its input, which may be a credential. */
export const HOST_FIELDS = {
  type: z.string().trim().toLowerCase().pipe(z.enum(HOST_TYPES)),
  /** Where people browse it, without a slash at the end, such as `https://github.com`. The API's address follows from it. */
  url: hostUrl,
  token: hostToken,
  /** A GitHub App, in place of a token. */
  app_id: z
    .union([z.string(), z.int()], "expected the App's id or client id")
    .transform((id) => String(id).trim())
    .refine((id) => /^[\w.]{1,100}$/.test(id), "expected the App's id or client id"),
  private_key: z
    .string()
    .max(16_384)
    .transform((pem) => `${pem.trim().replace(/\s*(\n|\\n)\s*/g, '\n')}\n`)
    .refine(isRsaKey, 'expected an RSA private key in PEM form without a passphrase, as GitHub issues it'),
  webhook_secret: z
    .string()
    .trim()
    .regex(/^[ -~]{1,1024}$/, 'expected one line of at most 1024 printable ASCII characters'),
  /** Its users may exchange a personal token for one of Belfry's. At most one host has this. */
  sign_in: z.boolean('expected true or false'),
};

/** One host, as it is kept in the secret `hosts`: a JSON object of these by name. */
const hostConfig = z
  .strictObject(HOST_FIELDS, {
    error: ({ code }) =>
      code === 'unrecognized_keys'
        ? `the only fields are ${Object.keys(HOST_FIELDS).join(', ')}`
        : 'expected an object',
  })
  .partial({ token: true, app_id: true, private_key: true, sign_in: true })
  .superRefine(({ type, token, app_id, private_key }, context) => {
    if (app_id === undefined && private_key === undefined) {
      if (!token) context.addIssue(`give a token${type === 'github' ? ', or an app_id and a private_key' : ''}`);
    } else if (type !== 'github') context.addIssue('only GitHub has Apps; give a token');
    else if (token) context.addIssue('give a token or an App, not both');
    else if (!app_id || !private_key) context.addIssue('an App needs both app_id and private_key');
  });

export type HostConfig = z.output<typeof hostConfig>;

/** Returns the config, or a sentence that says what is wrong with it. */
export function checkHostConfig(value: unknown): HostConfig | string {
  const parsed = hostConfig.safeParse(value, {
    error: ({ input }) => (input === undefined ? 'is required' : undefined),
  });
  return parsed.success
    ? parsed.data
    : parsed.error.issues.map(({ path, message }) => [...path, message].join(': ')).join('; ');
}
