import { InvalidInput } from '../../base/errors.ts';
import { explainEntry } from './advice.ts';
import { cleanPasted, DESCRIPTORS, hasFiveFields, normalizeFields, unquote, type FieldTexts } from './spelling.ts';

export const MAX_ENTRY_LENGTH = 1000;

/** Other schedulers' forms can have five words too, and must not be read as five fields. */
const NOT_FIELDS = /@|\b(cron|rate|at) ?\(|^every /i;

/** Splits an entry, as typed or pasted, into its zone prefix and five fields in canonical spelling. */
export function splitEntry(entry: string): { zone: string | undefined; fields: FieldTexts } {
  const text = cleanPasted(entry);
  const [prefix = '', zone] = /^(?:CRON_)?TZ ?= ?(\S*)/i.exec(text) ?? [];
  if (zone !== undefined && !/[a-z+-]/i.test(zone)) {
    throw new InvalidInput('The time zone prefix names no zone. Write it as in "TZ=Europe/Paris 0 2 * * *".');
  }
  const body = unquote(text.slice(prefix.length));
  if (body === '') throw new InvalidInput('The cron entry is empty. Give five fields, such as "0 2 * * *", or @daily.');

  const expanded = DESCRIPTORS.get(body.toLowerCase()) ?? body;
  const fields = normalizeFields(expanded);
  if (!hasFiveFields(fields) || NOT_FIELDS.test(expanded)) throw new InvalidInput(explainEntry(body, zone));
  return { zone: zone && unquote(zone), fields };
}
