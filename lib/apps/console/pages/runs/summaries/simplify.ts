/**
 * Rewrites HTML so that the browser can parse it quickly. Its parser cannot be interrupted, and takes quadratic time on
 * tags that nest deeply or overlap. The result has only allowed tags, each closed in order. This bounds the work; the
 * defence against script is the sanitizer, which comes after it. Pure.
 */
import { ATTRIBUTES, FORMATTING_TAGS, LINK, TAGS } from './allowed.ts';
import { replaceEmoji } from './emoji.ts';

const MAX_ELEMENTS = 30_000;
const MAX_DEPTH = 64;
const MAX_OPEN_FORMATTING = 5;

/** A comment, a tag, a `<` that starts neither, or text. */
const PIECE = /<!--[^]*?(?:-->|$)|<(\/?)([a-z][a-z\d]*)((?:[\s/](?:"[^"]*"|'[^']*'|[^<>"'])*)?)>|<|[^<]+/gi;
const ATTRIBUTE = /([^\s=/]+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S+)))?/g;

const EMPTY_TAGS = ['br', 'hr'];
/** These are left out, and their content is kept. Any other unknown tag is shown as text, as `List<String>` should be. */
const SKIPPED_TAGS = ['center', 'col', 'colgroup', 'font', 'picture', 'source'];
/** HTML lets a writer leave out some end tags. These are the open elements that a start tag ends. */
const IMPLIED_ENDS = new Map([
  ['p', ['p']],
  ['li', ['p', 'li']],
  ['dt', ['p', 'dt', 'dd']],
  ['dd', ['p', 'dt', 'dd']],
  ['td', ['p', 'td', 'th']],
  ['th', ['p', 'td', 'th']],
  ['tr', ['p', 'td', 'th', 'tr']],
]);

/** Throws a `RangeError` if the HTML has too many elements or nests too deeply. */
export function simplifyHtml(html: string): string {
  const output: string[] = [];
  const open: string[] = [];
  let elements = 0;

  const closeDownTo = (depth: number): void => {
    while (open.length > depth) output.push(`</${open.pop()}>`);
  };
  const start = (tag: string, attributes: Map<string, string>): void => {
    while (IMPLIED_ENDS.get(tag)?.includes(open.at(-1) ?? '')) closeDownTo(open.length - 1);
    const allowed = [...attributes].filter(([name, value]) => ATTRIBUTES.get(name)?.test(value));
    output.push(`<${tag}${allowed.map(([name, value]) => ` ${name}="${escapeMarkup(value)}"`).join('')}>`);
    if (!EMPTY_TAGS.includes(tag)) open.push(tag);
    elements++;
    const formatting = open.filter((each) => FORMATTING_TAGS.includes(each)).length;
    if (elements > MAX_ELEMENTS || open.length > MAX_DEPTH || formatting > MAX_OPEN_FORMATTING) {
      throw new RangeError('the HTML is too complex');
    }
  };
  // Loading an image would tell its server who reads the summary, and when.
  const linkToImage = (attributes: Map<string, string>): void => {
    const source = attributes.get('src') ?? '';
    const depth = open.length;
    if (LINK.test(source) && !open.includes('a')) start('a', new Map([['href', source]]));
    output.push(`[${escapeMarkup(['Image', attributes.get('alt')].filter(Boolean).join(': '))}]`);
    closeDownTo(depth);
  };

  for (const [piece, slash, name = '', rest = ''] of html.matchAll(PIECE)) {
    const tag = name.toLowerCase();
    if (piece.startsWith('<!--') || SKIPPED_TAGS.includes(tag)) continue;
    if (tag === 'img') {
      if (!slash) linkToImage(readAttributes(rest));
    } else if (!TAGS.includes(tag)) {
      const isCode = open.includes('code') || open.includes('pre');
      output.push(escapeMarkup(isCode ? piece : replaceEmoji(piece)));
    } else if (!slash) start(tag, readAttributes(rest));
    else if (open.includes(tag)) closeDownTo(open.lastIndexOf(tag));
  }
  closeDownTo(0);
  return output.join('');
}

function readAttributes(text: string): Map<string, string> {
  return new Map(
    Array.from(text.matchAll(ATTRIBUTE), ([, name = '', double, single, bare]) => [
      name.toLowerCase(),
      (double ?? single ?? bare ?? '').trim(),
    ]),
  );
}

/** The text is HTML already, so its `&` stays. */
function escapeMarkup(text: string): string {
  return text.replaceAll('<', '&lt;').replaceAll('>', '&gt;').replaceAll('"', '&quot;');
}
