import { Code, ConnectError } from '@connectrpc/connect';
import { randomUUID } from 'node:crypto';
import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { Unauthenticated, Unavailable } from '../../base/errors.ts';
import { OWN_RUNNER } from '../../formats/protocol/checkout.ts';
import { connect, hasCode, innermostMessage, type Credentials, type RunnerClient } from './client.ts';

const Saved = z.object({ url: z.string(), uuid: z.string(), token: z.string() });

export interface Enrolment {
  url: string;
  dir: string;
  name: string;
  labels: string[];
  /** Registers for one job. Saved credentials are neither used nor replaced. */
  ephemeral?: boolean;
  registrationToken?: string | (() => Promise<string>);
}

/** A client that the server has accepted, on saved credentials if they still hold and on new ones otherwise. */
export async function enrol(enrolment: Enrolment): Promise<RunnerClient> {
  const { url, dir, labels } = enrolment;
  const file = join(dir, 'credentials.json');
  const declare = async (credentials: Credentials): Promise<RunnerClient> => {
    const client = connect(url, credentials);
    await client.declare({ version: OWN_RUNNER, labels });
    return client;
  };

  try {
    if (enrolment.ephemeral) return await declare(await register(enrolment));
    const saved = await load(file);
    // One server's credentials are never shown to another.
    if (saved?.url === url) {
      try {
        return await declare(saved);
      } catch (error) {
        if (!hasCode(error, Code.Unauthenticated)) throw error;
      }
    }
    const credentials = await register(enrolment);
    await save(file, { url, ...credentials });
    return await declare(credentials);
  } catch (error) {
    if (!(error instanceof ConnectError)) throw error;
    const Failure = hasCode(error, Code.Unauthenticated, Code.PermissionDenied) ? Unauthenticated : Unavailable;
    throw new Failure(`The runner could not join ${url}: ${innermostMessage(error)}`, { cause: error });
  }
}

async function register(enrolment: Enrolment): Promise<Credentials> {
  const { url, dir, name, labels, ephemeral, registrationToken } = enrolment;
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

/** A missing or damaged file means the same: register again. */
async function load(file: string): Promise<z.infer<typeof Saved> | undefined> {
  try {
    return Saved.parse(JSON.parse(await readFile(file, 'utf8')));
  } catch {
    return undefined;
  }
}

/** Through a new file, because `mode` does nothing to one that exists. */
async function save(file: string, saved: z.infer<typeof Saved>): Promise<void> {
  const draft = `${file}.${randomUUID()}`;
  await writeFile(draft, `${JSON.stringify(saved, null, 2)}\n`, { mode: 0o600 });
  await rename(draft, file);
}
