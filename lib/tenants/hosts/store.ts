/** Reads and edits the hosts' configurations, which are kept together in the secret `hosts`. */
import { SECOND } from '../../base/clock.ts';
import { Conflict, errorMessage, InvalidInput, TooLarge, Unavailable } from '../../base/errors.ts';
import { MAX_SECRET_BYTES } from '../../platform/aws/vault.ts';
import type { Context } from '../../platform/context.ts';
import { checkHostConfig, hostName, type HostConfig } from './config.ts';

/**
 * An unknown host name has the secret read again, but at most this often. Anyone can put a name in a webhook's address,
 * and AWS charges for each read.
 */
const RECHECK_TIME = 3 * SECOND;

/** Each entry is checked when it is used, so that a bad edit of one host stops no other. */
type Entries = Map<string, unknown>;

/** Caches the validated configs, because checking a private key is too slow to repeat for every fire. */
const parsed = new WeakMap<Context['vault'], { text: string; entries: Entries; configs: Map<string, HostConfig> }>();

/**
 * Returns a host's config, which is the same object while the secret is unchanged. A change by another process is seen
 * within `maxAge`, by default a minute, and a new host within `RECHECK_TIME`.
 */
export async function findHostConfig(context: Context, name: string, maxAge?: number): Promise<HostConfig | undefined> {
  return (await readHosts(context, maxAge)).find(name) ?? (await readHosts(context, RECHECK_TIME)).find(name);
}

export async function hostNames(context: Context, maxAge?: number): Promise<string[]> {
  return [...new Set([...context.hosts.keys(), ...(await readHosts(context, maxAge)).names])];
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

/**
 * Adds or changes a host. `change` gets the stored entry without validation, so that a broken one can be fixed. It is
 * called again if another writer saves first.
 */
export async function saveHost(
  context: Context,
  name: string,
  change: (stored: object | undefined) => object,
): Promise<HostConfig> {
  let saved: HostConfig | undefined;
  await editHosts(context, (entries) => {
    const config = checkHostConfig(change(entries.has(name) ? { ...(entries.get(name) as object) } : undefined));
    if (typeof config === 'string') throw new InvalidInput(config);
    const other = markedForSignIn(entries).find((each) => each !== name);
    if (config.sign_in && other) {
      throw new Conflict(
        `users already sign in with the host "${other}"; first run "belfry update host --name ${other} --sign-in false"`,
      );
    }
    entries.set(name, config);
    saved = config;
  });
  return saved as HostConfig;
}

export function deleteHost(context: Context, name: string): Promise<void> {
  return editHosts(context, (entries) => entries.delete(name));
}

function editHosts({ vault }: Context, change: (entries: Entries) => void): Promise<void> {
  return vault.update('hosts', (before) => {
    const entries = parse(before);
    change(entries);
    const text = JSON.stringify(Object.fromEntries(entries));
    if (Buffer.byteLength(text) <= MAX_SECRET_BYTES) return text;
    throw new TooLarge(`all hosts together must fit in ${MAX_SECRET_BYTES / 1024} KiB; remove one that is not in use`);
  });
}

async function readHosts(
  { vault }: Context,
  maxAge?: number,
): Promise<{ names: string[]; find: (name: string) => HostConfig | undefined }> {
  const text = await vault.read('hosts', maxAge);
  let known = parsed.get(vault);
  if (known?.text !== text) {
    known = { text, entries: parse(text), configs: new Map() };
    parsed.set(vault, known);
  }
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
    const problem = entries.has(name) ? 'another has it too' : hostName.safeParse(name).error?.issues[0]?.message;
    if (problem) throw malformed(`has a mistake in the name of host number ${entries.size + 1} (${problem})`);
    entries.set(name, entry);
  }
  return entries;
}

/** The error is a transient one, so that work which needs the host is retried once an operator has fixed the secret. */
function malformed(problem: string): Unavailable {
  return new Unavailable(`the secret "hosts" ${problem}; an operator has to correct it`);
}
