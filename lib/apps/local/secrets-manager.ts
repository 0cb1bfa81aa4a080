import { randomBytes, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { errorMessage, InvalidInput } from '../../base/errors.ts';
import { decodeText } from '../../base/text.ts';
import { SECRETS, type SecretDeclaration, type SecretName } from '../../platform/aws/resources.ts';
import { errorReply, serveAwsJson } from './aws-json.ts';
import type { Listening } from './loopback.ts';

interface Request {
  SecretId?: string;
  SecretString?: string;
  ClientRequestToken?: string;
  VersionStages?: string[];
  MoveToVersionId?: string;
  RemoveFromVersionId?: string;
}

/**
 * Emulates the Secrets Manager calls that the vault makes. Secret ids are random, so finding the port is not enough to
 * read a secret.
 */
export async function startSecretsManager(
  dataDir?: string,
  overrides: Partial<Record<SecretName, string>> = {},
): Promise<Listening & { env: Record<string, string> }> {
  const secrets = new Map<unknown, Secret>();
  const env: Record<string, string> = {};
  for (const name of Object.keys(SECRETS) as SecretName[]) {
    const { variable, initial = randomBytes(24).toString('hex') }: SecretDeclaration = SECRETS[name];
    const file = dataDir === undefined || overrides[name] !== undefined ? undefined : join(dataDir, 'secrets', name);
    env[variable] = `${name}-${randomUUID()}`;
    secrets.set(env[variable], new Secret(overrides[name] ?? initial, file));
  }

  const server = await serveAwsJson((target, body) => {
    const request = body as Request;
    const action = target.replace('secretsmanager.', '');
    return secrets.get(request.SecretId)?.handle(action, request) ?? errorReply('ResourceNotFound', 'no such secret');
  }, 'InvalidRequest');
  return { ...server, env };
}

/** One secret, kept in a file if it is given one. Every method is synchronous, so no two calls interleave. */
class Secret {
  readonly #file: string | undefined;
  readonly #staged = new Map<unknown, string>();
  #current: { SecretString: string; VersionId?: string };

  constructor(initialValue: string, file: string | undefined) {
    this.#file = file;
    this.#current = { SecretString: initialValue, VersionId: randomUUID() };
    if (file !== undefined && !existsSync(file)) this.#save(initialValue, randomUUID());
    this.#load();
  }

  handle(action: string, request: Request): object {
    this.#load();
    const { SecretString = '', ClientRequestToken: VersionId, MoveToVersionId: moveTo } = request;
    switch (action) {
      case 'GetSecretValue':
        return this.#current;
      case 'PutSecretValue':
        if (request.VersionStages) this.#staged.set(VersionId, SecretString);
        else this.#save(SecretString, VersionId);
        return { VersionId };
      case 'UpdateSecretVersionStage': {
        const value = this.#staged.get(moveTo);
        this.#staged.delete(moveTo);
        if (value === undefined || request.RemoveFromVersionId !== this.#current.VersionId) {
          return errorReply('InvalidParameter', 'another version is the current one');
        }
        this.#save(value, moveTo);
        return {};
      }
      default:
        return errorReply('InvalidRequest', `local mode has no ${action}`);
    }
  }

  /** An edit of the file counts as a new version, as one with AWS's tools would. */
  #load(): void {
    if (this.#file === undefined) return;
    try {
      const SecretString = decodeText(readFileSync(this.#file)).trim();
      if (SecretString !== this.#current.SecretString) this.#current = { SecretString, VersionId: randomUUID() };
    } catch (error) {
      throw new InvalidInput(`cannot read ${this.#file}: ${errorMessage(error)}`);
    }
  }

  #save(SecretString: string, VersionId: string | undefined): void {
    if (this.#file !== undefined) {
      mkdirSync(dirname(this.#file), { recursive: true, mode: 0o700 });
      // Renamed into place, so that a kill cannot leave half a secret behind.
      writeFileSync(`${this.#file}.new`, `${SecretString}\n`, { mode: 0o600, flush: true });
      renameSync(`${this.#file}.new`, this.#file);
    }
    this.#current = { SecretString, VersionId };
  }
}
