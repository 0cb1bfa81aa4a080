/**
 * Writes the error message for a text that is not a cron entry. When the message suggests an entry, that entry either
 * names the same times or the message says how it differs.
 */
import { translate } from './dialects.ts';
import { areValidFields, isValidField, UNITS } from './field.ts';
import { quoteEscaped } from './quote.ts';
import { DESCRIPTORS, normalizeFields, suggestEntry, unquote } from './spelling.ts';
import type { Translation } from './translation.ts';
import { guessZones } from './zone-guess.ts';
import { isZone } from './zone.ts';

const COUNTS = ['none', 'one', 'two', 'three', 'four', 'five', 'six', 'seven'];
const MAX_ZONE_WORDS = 6;

/** Returns the error message. `prefix` is the zone named by a leading `TZ=`, and `body` is the rest of the entry. */
export function explainEntry(body: string, prefix: string | undefined): string {
  const whole = translate(body);
  if (whole) return advise(whole, prefix);

  for (const { zoneText, rest } of zoneSplits(body.split(' '), prefix)) {
    const translation = translate(unquote(rest));
    const advice = translation && adviseWithZone(translation, zoneText);
    if (advice) return advice;
  }
  if (!body.startsWith('@')) return explainFieldCount(body);
  const known = [...DESCRIPTORS.keys()].join(', ');
  return `The descriptor ${quoteEscaped(body)} is not supported. Use five fields, or just one of ${known}.`;
}

function advise({ refusal, entry, losses, notes }: Translation, prefix: string | undefined): string {
  const sentences = [refusal];
  if (entry) {
    const suggestion = suggestEntry(entry, prefix === undefined ? undefined : printableZone(unquote(prefix)));
    const lost = losses.join(', and ');
    sentences.push(lost ? `The closest entry is ${suggestion}, but ${lost}.` : `Use ${suggestion} instead.`);
  }
  return [...sentences, ...notes].filter(Boolean).join(' ');
}

function printableZone(name: string): string {
  return isZone(name) ? name : (guessZones(name)[0] ?? quoteEscaped(name).slice(1, -1));
}

/**
 * Yields each way to split off a few words at the start or the end as a time zone. With a `TZ=` prefix, the words at
 * the start may be the rest of a name that contains spaces.
 */
function* zoneSplits(words: string[], prefix: string | undefined): Generator<{ zoneText: string; rest: string }> {
  for (let count = 1; count < Math.min(words.length, MAX_ZONE_WORDS + 1); count++) {
    const start = prefix === undefined ? words.slice(0, count) : [prefix, ...words.slice(0, count)];
    yield { zoneText: start.join(' '), rest: words.slice(count).join(' ') };
    if (prefix === undefined) yield { zoneText: words.slice(-count).join(' '), rest: words.slice(0, -count).join(' ') };
  }
}

function adviseWithZone(translation: Translation, zoneText: string): string | undefined {
  const label = /^(in |((CRON_)?TZ|time_?zone) ?[=:] ?)/i;
  const name = unquote(zoneText.replace(/^[([](.*)[)\]]$/, '$1').replace(label, ''));
  // Typos are corrected only in names with a slash: a word after the fields is more often a command than a misspelt
  // city.
  const [zone, ...others] = isZone(name) ? [name] : guessZones(name, { allowTypos: name.includes('/') });
  if (!zone) return undefined;
  const alternatives = others.length > 0 ? `; it can also mean ${others.join(' or ')}` : '';
  const notes = zone === name ? [] : [`That takes ${quoteEscaped(name)} for ${zone}${alternatives}.`];
  const refusal = `${translation.refusal} Put the time zone first, as TZ= and its IANA name.`.trim();
  return advise({ ...translation, refusal, notes: [...notes, ...translation.notes] }, zone);
}

function explainFieldCount(body: string): string {
  const fields = normalizeFields(body);
  if (/^(cron|rate|at) ?\(/i.test(body) || fields.length === UNITS.length) {
    return `${quoteEscaped(body)} is not a cron entry. Give five fields, such as "0 2 * * *", or @daily.`;
  }
  const names = UNITS.map(({ label }) => label).join(', ');
  const count = `A cron entry has five fields (${names}); found ${COUNTS[fields.length] ?? fields.length}.`;
  if (/, | ,/.test(body)) return `${count} Remove the spaces around commas.`;
  if (/\b(CRON_)?TZ ?=/i.test(body)) return `${count} Put the time zone first, and give only one.`;
  if (fields.length < UNITS.length) return count;
  if (/ [-/] /.test(body)) return `${count} Remove the spaces around - and /.`;
  // Do not advise removing a sixth field that looks like a cron field: if the first is for seconds, all the others
  // shift.
  if (/^[\d*?]/.test(fields[5] ?? '')) return `${count} Fields for seconds and years are not supported.`;
  if (!areValidFields(fields.slice(0, 5))) return count;
  if (isValidField(fields[5] ?? '', UNITS[4])) return `${count} Separate the days of a list with commas.`;
  return `${count} Remove what follows the fifth; commands and comments are not supported. A time zone goes first, after TZ=.`;
}
