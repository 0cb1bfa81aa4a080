import {
  GetSecretValueCommand,
  PutSecretValueCommand,
  UpdateSecretVersionStageCommand,
  type SecretsManagerClient,
} from '@aws-sdk/client-secrets-manager';
import { randomUUID } from 'node:crypto';
import { MINUTE, type Clock } from '../../base/clock.ts';
import { Unavailable } from '../../base/errors.ts';
import type { SecretName } from './resources.ts';

export const MAX_SECRET_BYTES = 65_536;

/** How long a rotated secret's old value may still be in use. */
const CACHE_TIME = MINUTE;
const MAX_ATTEMPTS = 12;
const RETRY_PAUSE = 50;

interface Version {
  id: string | undefined;
  value: string;
}

/** The installation's own secrets, in Secrets Manager. Only successful reads are cached. */
export class Vault {
  readonly #client: SecretsManagerClient;
  readonly #secretId: (name: SecretName) => string;
  readonly #clock: Clock;
  readonly #cache = new Map<SecretName, { value: string; readAt: number }>();
  #writeCount = 0;

  constructor(client: SecretsManagerClient, secretId: (name: SecretName) => string, clock: Clock) {
    this.#client = client;
    this.#secretId = secretId;
    this.#clock = clock;
  }

  async read(name: SecretName, maxAge = CACHE_TIME): Promise<string> {
    const cached = this.#cache.get(name);
    if (cached && maxAge > 0 && this.#clock.now() - cached.readAt < maxAge) return cached.value;
    const writes = this.#writeCount;
    const { value } = await this.#readCurrent(name);
    // If this process wrote during the read, the value may be the old one, and must not replace the new one in the
    // cache.
    if (writes === this.#writeCount) this.#cache.set(name, { value, readAt: this.#clock.now() });
    return value;
  }

  /**
   * Saves the value that `change` returns. If another writer saves first, `change` is called again on the new value.
   */
  async update(name: SecretName, change: (value: string) => string): Promise<void> {
    let current = await this.#readCurrent(name);
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const next = { id: randomUUID(), value: change(current.value) };
      const isSaved = next.value === current.value || (await this.#compareAndSwap(name, current, next));
      if (!isSaved) {
        await this.#clock.sleepUntil(this.#clock.now() + attempt * RETRY_PAUSE);
        current = await this.#readCurrent(name);
        // The SDK repeats a call whose reply was lost, and the repeat is refused although the first went through.
        if (current.id !== next.id) continue;
      }
      this.#writeCount++;
      this.#cache.set(name, { value: next.value, readAt: this.#clock.now() });
      return;
    }
    throw new Unavailable(`others keep changing the secret "${name}"; nothing was saved, so try again`);
  }

  async #readCurrent(name: SecretName): Promise<Version> {
    const reply = await this.#client.send(new GetSecretValueCommand({ SecretId: this.#secretId(name) }));
    const value = reply.SecretString?.trim();
    if (!value) throw new Error(`the secret "${name}" is empty`);
    return { id: reply.VersionId, value };
  }

  /**
   * Makes `to` the current version, or returns false if `from` no longer is. Secrets Manager has no conditional put,
   * but it refuses to move the label AWSCURRENT unless the request names the version that has the label.
   */
  async #compareAndSwap(name: SecretName, from: Version, to: Version): Promise<boolean> {
    const SecretId = this.#secretId(name);
    const staged = { ClientRequestToken: to.id, SecretString: to.value, VersionStages: ['BELFRY_STAGED'] };
    await this.#client.send(new PutSecretValueCommand({ SecretId, ...staged }));
    try {
      const move = { VersionStage: 'AWSCURRENT', RemoveFromVersionId: from.id, MoveToVersionId: to.id };
      await this.#client.send(new UpdateSecretVersionStageCommand({ SecretId, ...move }));
      return true;
    } catch (error) {
      if (error instanceof Error && error.name === 'InvalidParameterException') return false;
      throw error;
    }
  }
}
