import { SECOND } from '../../base/clock.ts';
import { Conflict, errorMessage, InvalidInput, TooLarge, Unavailable } from '../../base/errors.ts';
import { MAX_SECRET_BYTES } from '../../platform/aws/vault.ts';
import type { Context } from '../../platform/context.ts';
import { checkHostConfig, hostName, type HostConfig } from './config.ts';

/** Anyone can name a host in a webhook's address, and each read of the secret is paid for. */
const RECHECK_TIME = 3 * SECOND;

/** Each entry is checked when it is used, so that a bad edit of one host stops no other. */
type Entries = Map<string, unknown>;

/** Checking a key is too slow to repeat for every fire. */
const parsed = new WeakMap<Context['vault'], { text: string; entries: Entries; configs: Map<string, HostConfig> }>();

/** An unchanged secret gives the same object again. Another process's change is seen within a minute, or `maxAge`. */
export async function findHostConfig(context: Context, name: string, maxAge?: number): Promise<HostConfig | undefined> {
  return (await read(context, maxAge)).find(name) ?? (await read(context, RECHECK_TIME)).find(name);
}

export async function hostNames(context: Context, maxAge?: number): Promise<string[]> {
  return [...new Set([...context.hosts.keys(), ...(await read(context, maxAge)).names])];
}

/** The name of the host whose users may sign in. A mistake in another host's entry does not stand in the way. */
export async function signInHostName({ vault }: Context, maxAge?: number): Promise<string | undefined> {
  const names = markedForSignIn(parse(await vault.read('hosts', maxAge)));
  if (names.length > 1) throw malformed('has sign_in on more than one host');
  return names[0];
}

function markedForSignIn(entries: Entries): string[] {
  return [...entries]
    .filter(([, entry]) => (entry as Partial<HostConfig> | null)?.sign_in === true)
    .map(([name]) => name);
}

/** `change` gets the entry as it is stored, unchecked so that a broken one can be mended, and may be called again. */
export async function saveHost(
  context: Context,
  name: string,
  change: (stored: object | undefined) => object,
): Promise<HostConfig> {
  let saved: HostConfig | undefined;
  await edit(context, (entries) => {
    const config = checkHostConfig(change(entries.has(name) ? { ...(entries.get(name) as object) } : undefined));
    if (typeof config === 'string') throw new InvalidInput(config);
    const other = markedForSignIn(entries).find((each) => each !== name);
    if (config.sign_in && other) {
      throw new Conflict(
        `users already sign in with the host "${other}"; first run "belfry update host --name ${other} --sign-in false"`,
      );
    }
    entries.set(name, (saved = config));
  });
  return saved as HostConfig;
}

export function deleteHost(context: Context, name: string): Promise<void> {
  return edit(context, (entries) => entries.delete(name));
}

function edit({ vault }: Context, change: (entries: Entries) => void): Promise<void> {
  return vault.update('hosts', (before) => {
    const entries = parse(before);
    change(entries);
    const text = JSON.stringify(Object.fromEntries(entries));
    if (Buffer.byteLength(text) <= MAX_SECRET_BYTES) return text;
    throw new TooLarge(`all hosts together must fit in ${MAX_SECRET_BYTES / 1024} KiB; remove one that is not in use`);
  });
}

async function read(
  { vault }: Context,
  maxAge?: number,
): Promise<{ names: string[]; find: (name: string) => HostConfig | undefined }> {
  const text = await vault.read('hosts', maxAge);
  let known = parsed.get(vault);
  if (known?.text !== text) parsed.set(vault, (known = { text, entries: parse(text), configs: new Map() }));
  const { entries, configs } = known;
  const find = (name: string): HostConfig | undefined => {
    if (!entries.has(name)) return undefined;
    const config = configs.get(name) ?? checkHostConfig(entries.get(name));
    if (typeof config === 'string') throw malformed(`has a mistake in the host "${name}" (${config})`);
    configs.set(name, config);
    return config;
  };
  return { names: [...entries.keys()], find };
}

function parse(text: string): Entries {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    // The parser's own message may quote a credential.
    const where = /line \d+ column \d+/.exec(errorMessage(error))?.[0];
    throw malformed(`is not valid JSON${where ? `, at ${where}` : ''}`);
  }
  if (typeof value !== 'object' || !value || Array.isArray(value))
    throw malformed('must be a JSON object of hosts by name');
  const entries: Entries = new Map();
  for (const [key, entry] of Object.entries(value)) {
    const name = key.trim().toLowerCase();
    const fault = entries.has(name) ? 'another has it too' : hostName.safeParse(name).error?.issues[0]?.message;
    if (fault) throw malformed(`has a mistake in the name of host number ${entries.size + 1} (${fault})`);
    entries.set(name, entry);
  }
  return entries;
}

/** A passing fault, so that work which needs the host is tried again once an operator has mended the secret. */
function malformed(fault: string): Unavailable {
  return new Unavailable(`the secret "hosts" ${fault}; an operator has to correct it`);
}
