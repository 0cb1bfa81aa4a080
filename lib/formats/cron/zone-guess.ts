/** Works out which IANA zone was meant by an abbreviation, an offset, a Windows name, a place or a typo. */
import { quoteEscaped } from './quote.ts';
import { FRACTIONAL_OFFSETS, ZONE_ALIASES } from './zone-aliases.ts';

const MAX_TEXT_LENGTH = 100;
const MAX_GUESSES = 3;
/** Shorter words are one letter away from too many others. */
const MIN_TYPO_LENGTH = 5;
const OFFSET = /^(?:etc\/)?(?:utc|gmt)? ?([+-])(\d\d?)(?::?(\d\d))?$/i;

let zonesByName: Map<string, string[]> | undefined;

export function explainUnknownZone(name: string): string {
  const unknown = `Unknown time zone ${quoteEscaped(name)}.`;
  const guesses = guessZones(name, { allowTypos: true });
  if (guesses.length === 0) return `${unknown} Use an IANA name, such as America/New_York or UTC.`;
  const question = `${unknown} Did you mean ${new Intl.ListFormat('en', { type: 'disjunction' }).format(guesses)}?`;
  if (!guesses[0]?.startsWith('Etc/')) return question;
  return `${question} Such names reverse the sign. To follow summer time, name a place, such as Europe/Paris.`;
}

/** The zones that a text may stand for, the likeliest first. */
export function guessZones(text: string, { allowTypos = false } = {}): string[] {
  if (text.length > MAX_TEXT_LENGTH) return [];
  const offset = OFFSET.exec(text.replace(/^\((.*)\)$/, '$1'));
  if (offset) return zonesAtOffset(offset);

  zonesByName ??= indexNames();
  const keys = spellings(text).map(toKey);
  for (const key of keys) {
    // A city's name identifies its zone even under the wrong area, as in Europe/Tokyo.
    const zones = zonesByName.get(key)?.filter((zone) => fitsArea(text, zone) || toKey(cityOfZone(zone)) === key) ?? [];
    if (zones.length > 0) return zones.slice(0, MAX_GUESSES);
  }
  const typed = allowTypos ? keys.filter((key) => key.length >= MIN_TYPO_LENGTH) : [];
  const near = [...zonesByName]
    .filter(([name]) => typed.some((key) => isOneTypoApart(key, name)))
    .flatMap(([, zones]) => zones.filter((zone) => fitsArea(text, zone)));
  return [...new Set(near)].slice(0, MAX_GUESSES);
}

/** Keeps Australia/Eastern from leading to New York. */
function fitsArea(text: string, zone: string): boolean {
  const area = /^(africa|america|asia|australia|europe|pacific)\//i.exec(text)?.[0].toLowerCase();
  return area === undefined || zone.toLowerCase().startsWith(area);
}

function cityOfZone(zone: string): string {
  return zone.slice(zone.lastIndexOf('/') + 1);
}

function zonesAtOffset([, sign, hourText, minutes = '00']: RegExpExecArray): string[] {
  const hours = Number(hourText);
  if (minutes !== '00') return FRACTIONAL_OFFSETS.get(`${sign}${hours}:${minutes}`) ?? [];
  if (hours === 0) return ['UTC'];
  if (hours > (sign === '+' ? 14 : 12)) return [];
  return [`Etc/GMT${sign === '+' ? '-' : '+'}${hours}`];
}

/** The text, and then the parts of it that may name a zone alone. */
function spellings(text: string): string[] {
  // Windows shows a zone as "(UTC+01:00) Amsterdam, Berlin, Bern", and a POSIX rule starts with an abbreviation.
  const name = text.replace(/^\((utc|gmt)[^)]*\) ?/i, '');
  return [
    name,
    name.replace(/ ?\b((standard|daylight|summer) )?time\b| ?\(US (&|and) Canada\)/gi, ''),
    name.replace(/^([a-z_]+[/\\])+/i, ''),
    name.replace(/^([a-z]{3,4})([+-]?\d+[a-z]{3,4}\b.*|\/[a-z]{3,4})$/i, '$1'),
    name.replace(/,.*/, ''),
  ];
}

function toKey(name: string): string {
  return name
    .normalize('NFD')
    .replace(/[\p{M}\s_.'()-]/gu, '')
    .toLowerCase();
}

function indexNames(): Map<string, string[]> {
  const index = new Map<string, string[]>();
  const add = (name: string, zone: string): void => {
    index.set(toKey(name), [...new Set([...(index.get(toKey(name)) ?? []), zone])]);
  };
  for (const [zone, aliases] of Object.entries(ZONE_ALIASES)) {
    for (const alias of [cityOfZone(zone), ...aliases.split(', ')]) add(alias, zone);
  }
  for (const zone of Intl.supportedValuesOf('timeZone'))
    if (!index.has(toKey(cityOfZone(zone)))) add(cityOfZone(zone), zone);
  return index;
}

/** One letter is missing, added or wrong, or two are swapped. */
function isOneTypoApart(one: string, other: string): boolean {
  let same = 0;
  while (same < one.length && one[same] === other[same]) same++;
  const a = one.slice(same);
  const b = other.slice(same);
  const isSwap = a[0] === b[1] && a[1] === b[0] && a.slice(2) === b.slice(2);
  return isSwap || a.slice(1) === b || a === b.slice(1) || a.slice(1) === b.slice(1);
}
