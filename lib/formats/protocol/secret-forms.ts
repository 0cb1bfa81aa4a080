/** The encodings and escapes in which a secret may appear in a log. */

/** A shorter piece of base64 would turn up in text that has nothing to do with the secret. */
export const MIN_BASE64_LENGTH = 4;

const XML_ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&apos;' };

/** The secret and its quoted forms. URL and JSON escapes have too many dialects to list; see `unescapedViews`. */
export function textForms(secret: string): string[] {
  return [
    secret,
    // As a form field, once its percent escapes are undone.
    secret.replaceAll(' ', '+'),
    // As `set -x` prints it.
    secret.replaceAll("'", String.raw`'\''`),
    secret.replaceAll("'", "''"),
    secret.replace(/[&<>"']/g, (character) => XML_ESCAPES[character] ?? character),
    // For a secret that is too short to have fragments.
    Buffer.from(secret).toString('base64'),
    Buffer.from(`${secret}\n`).toString('base64'),
  ];
}

/**
 * Base64 encodes three bytes at a time, so a secret inside a longer text has three encodings, depending on how many bytes
 * come before it. Each fragment holds the characters that the secret alone decides, whatever surrounds it.
 */
export function base64Fragments(secret: string): string[] {
  const bytes = Buffer.from(secret);
  const fragments = [0, 1, 2].flatMap((offset) => {
    const shifted = Buffer.concat([Buffer.alloc(offset), bytes]);
    const start = Math.ceil((offset * 8) / 6);
    const end = Math.floor((shifted.length * 8) / 6);
    return [shifted.toString('base64').slice(start, end), shifted.toString('base64url').slice(start, end)];
  });
  return fragments.filter((fragment) => fragment.length >= MIN_BASE64_LENGTH);
}

/** A line with its escapes undone. `positions[n]` is where the nth character of `text` starts in the line. */
export interface View {
  text: string;
  positions: number[];
}

const ESCAPE_KINDS: [RegExp, (escape: string) => string][] = [
  // One character in UTF-8.
  [
    /%[0-7][\da-f]|%[c-f][\da-f](?:%[89ab][\da-f]){1,3}/gi,
    (escape) => Buffer.from(escape.replaceAll('%', ''), 'hex').toString(),
  ],
  [/\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/g, (escape) => JSON.parse(`"${escape}"`) as string],
];

/** The line as read by a URL decoder and by a JSON decoder, where that changes it. */
export function unescapedViews(line: string): View[] {
  return ESCAPE_KINDS.flatMap(([pattern, decode]) => {
    const view: View = { text: '', positions: [] };
    let copied = 0;
    const copyUpTo = (end: number): void => {
      view.text += line.slice(copied, end);
      while (copied < end) view.positions.push(copied++);
    };
    for (const { 0: escape, index } of line.matchAll(pattern)) {
      copyUpTo(index);
      view.text += decode(escape);
      while (view.positions.length < view.text.length) view.positions.push(index);
      copied += escape.length;
    }
    if (copied === 0) return [];
    copyUpTo(line.length);
    return [view];
  });
}
