import { truncate } from '../../../base/text.ts';

const HIDDEN = '(hidden)';
const SECRET_NAME = /token|secret|password|key$|^value$|^address$|payload$/;
/** Despite its name, this is a level of access, and the log must show who raised it. */
const NOT_SECRET = 'host_token';
const MAX_VALUE_LENGTH = 500;

/**
 * Returns the fields of a request for its audit entry: those that the route accepted, with the names and values that
 * were sent. The values of secret fields are hidden.
 */
export function auditedFields(accepted: object, sent: Record<string, unknown>): Record<string, unknown> {
  const fields = Object.entries(accepted).flatMap(([key, value]: [string, unknown]) => {
    const name = key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    return value === undefined ? [] : [[name, redact(name, name in sent ? sent[name] : value)] as const];
  });
  return Object.fromEntries(fields);
}

function redact(name: string, value: unknown): unknown {
  if (value === null || typeof value === 'boolean' || name === NOT_SECRET) return value;
  const json = JSON.stringify(value);
  // A URL can carry a credential before its host or in its query.
  if (SECRET_NAME.test(name) || (name.endsWith('url') && /[@?#]/.test(json))) return HIDDEN;
  return json.length > MAX_VALUE_LENGTH ? truncate(json, MAX_VALUE_LENGTH) : value;
}
