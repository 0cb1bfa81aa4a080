/**
 * Lambda returns at most 6 MiB, and turns a larger result into a 500 that names no cause. This limit leaves room for
 * headers.
 */
export const MAX_REPLY_BYTES = 6_200_000;

/**
 * The bytes that a value takes in a reply. The body is a string inside Lambda's JSON, so its quotes and backslashes are
 * escaped twice.
 */
export function replyBytes(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(JSON.stringify(value)));
}
