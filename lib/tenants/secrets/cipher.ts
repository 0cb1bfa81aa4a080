import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';

const ALGORITHM = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Derives the AES key from the `encryption` secret, which Secrets Manager generates as text. */
export function deriveKey(generated: string): Uint8Array {
  return new Uint8Array(hkdfSync('sha256', generated, '', 'belfry secrets', 32));
}

/**
 * Returns the nonce, the ciphertext and the tag. `location` says where the value is stored, and is authenticated, so a
 * value that is copied to another owner or name in the table does not decrypt there.
 */
export function encrypt(key: Uint8Array, location: string, text: string): Uint8Array {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv(ALGORITHM, key, nonce).setAAD(Buffer.from(location));
  return Buffer.concat([nonce, cipher.update(text, 'utf8'), cipher.final(), cipher.getAuthTag()]);
}

/** Returns undefined unless the value was encrypted with this key for this location. */
export function decrypt(key: Uint8Array, location: string, encrypted: Uint8Array): string | undefined {
  try {
    const decipher = createDecipheriv(ALGORITHM, key, encrypted.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
    decipher.setAAD(Buffer.from(location)).setAuthTag(encrypted.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(encrypted.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).toString();
  } catch {
    return undefined;
  }
}
