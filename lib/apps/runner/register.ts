import { Code, ConnectError } from '@connectrpc/connect';
import { randomUUID } from 'node:crypto';
import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { Unauthenticated, Unavailable } from '../../base/errors.ts';
import { OWN_RUNNER } from '../../formats/protocol/checkout.ts';
import { HOST_TOKEN_CAPABILITY } from '../../formats/protocol/task-tokens.ts';
import { connect, hasCode, innermostMessage, type Credentials, type RunnerClient } from './client.ts';

const SavedCredentials = z.object({ url: z.string(), uuid: z.string(), token: z.string() });

export interface RegisterOptions {
  url: string;
  dir: string;
  name: string;
  labels: string[];
  /** Registers for one job. Saved credentials are neither used nor replaced. */
  ephemeral?: boolean;
  registrationToken?: string | (() => Promise<string>);
}

/**
 * Returns a client that the server has accepted. Saved credentials are used if the server still takes them. Otherwise
 * the runner registers, and saves the new ones.
 */
export async function registerRunner(options: RegisterOptions): Promise<RunnerClient> {
  const { url, dir, labels } = options;
  const file = join(dir, 'credentials.json');
  const declare = async (credentials: Credentials): Promise<RunnerClient> => {
    const client = connect(url, credentials);
    await client.declare({ version: OWN_RUNNER, labels, capabilities: [HOST_TOKEN_CAPABILITY] });
    return client;
  };

  try {
    if (options.ephemeral) return await declare(await requestCredentials(options));
    const saved = await loadCredentials(file);
    // Credentials are sent only to the server that issued them.
    if (saved?.url === url) {
      try {
        return await declare(saved);
      } catch (error) {
        if (!hasCode(error, Code.Unauthenticated)) throw error;
      }
    }
    const credentials = await requestCredentials(options);
    await saveCredentials(file, { url, ...credentials });
    return await declare(credentials);
  } catch (error) {
    if (!(error instanceof ConnectError)) throw error;
    const Failure = hasCode(error, Code.Unauthenticated, Code.PermissionDenied) ? Unauthenticated : Unavailable;
    throw new Failure(`The runner could not join ${url}: ${innermostMessage(error)}`, { cause: error });
  }
}

async function requestCredentials(options: RegisterOptions): Promise<Credentials> {
  const { url, dir, name, labels, ephemeral, registrationToken } = options;
  const token = typeof registrationToken === 'function' ? await registrationToken() : registrationToken;
  if (!token) {
    const cause = ephemeral
      ? 'An ephemeral runner registers at each start'
      : `${dir} holds no credentials that ${url} accepts`;
    throw new Unauthenticated(`${cause}. Pass --registration-token, or set BELFRY_TOKEN.`);
  }
  const { runner } = await connect(url).register({ name, token: token.trim(), labels, ephemeral, version: OWN_RUNNER });
  if (!runner) throw new Unavailable(`${url} answered the registration without credentials.`);
  return { uuid: runner.uuid, token: runner.token };
}

/** Returns undefined if the file is missing or damaged, so that the runner registers again. */
async function loadCredentials(file: string): Promise<z.infer<typeof SavedCredentials> | undefined> {
  try {
    return SavedCredentials.parse(JSON.parse(await readFile(file, 'utf8')));
  } catch {
    return undefined;
  }
}

/** Writes a new file and renames it, because `mode` has no effect on a file that already exists. */
async function saveCredentials(file: string, saved: z.infer<typeof SavedCredentials>): Promise<void> {
  const draft = `${file}.${randomUUID()}`;
  await writeFile(draft, `${JSON.stringify(saved, null, 2)}\n`, { mode: 0o600 });
  await rename(draft, file);
}
