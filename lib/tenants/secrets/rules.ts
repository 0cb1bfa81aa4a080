/** The limits on the names, sizes and number of secrets and variables. */
import { InvalidInput, TooLarge } from '../../base/errors.ts';

export type Kind = 'secret' | 'variable';

const KIB = 1024;
const MAX_NAME_LENGTH = 100;
export const MAX_VALUE_BYTES = 48 * KIB;
/** For all the secrets, or all the variables, of one owner. They share an item, which DynamoDB caps at 400 KB. */
const MAX_TOTAL_BYTES = 256 * KIB;
const MAX_COUNT = { secret: 100, variable: 500 };

/**
 * Validates a name and returns it as it is stored. The error does not quote the name, which may be a secret value that
 * was typed into the wrong field.
 */
export function checkName(kind: Kind, given: string): string {
  if (!/^[a-z_]\w*$/i.test(given) || given.length > MAX_NAME_LENGTH) {
    throw new InvalidInput(
      `a ${kind}'s name is 1 to ${MAX_NAME_LENGTH} letters, digits and underscores, and does not start with a digit`,
    );
  }
  const name = given.toUpperCase();
  const prefix = /^(GITHUB|GITEA)_/.exec(name)?.[0];
  if (prefix) throw new InvalidInput(`names that start with ${prefix} are reserved; choose another`);
  return name;
}

export function checkValue(kind: Kind, value: string): void {
  if (kind === 'secret' && !value.trim()) throw new InvalidInput('a secret cannot be empty; remove it instead');
  if (value.includes('\0')) throw new InvalidInput(`a ${kind} cannot hold a NUL character; encode it as base64`);
  if (Buffer.byteLength(value) > MAX_VALUE_BYTES) {
    throw new TooLarge(`a ${kind} holds at most ${MAX_VALUE_BYTES / KIB} KiB`);
  }
}

export function checkRoom(kind: Kind, entries: readonly { name: string; value: Uint8Array }[]): void {
  if (entries.length > MAX_COUNT[kind]) {
    throw new InvalidInput(`an org or a repo has at most ${MAX_COUNT[kind]} ${kind}s; remove one first`);
  }
  if (entries.reduce((sum, { name, value }) => sum + name.length + value.length, 0) > MAX_TOTAL_BYTES) {
    throw new TooLarge(`the ${kind}s of an org or a repo hold at most ${MAX_TOTAL_BYTES / KIB} KiB together`);
  }
}
