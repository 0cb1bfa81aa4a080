/** What ends a line or moves along it. */
const BREAKS = /[\t-\r\u0085\p{Zl}\p{Zp}]+/gu;
/** What a terminal obeys, what reorders the text around it, and what has no width. Joiners stay: scripts need them. */
const INVISIBLE = /[\p{Cc}\p{Cs}\p{Bidi_Control}\u200b\u2060\ufeff]/gu;

/** One line that reads as what it holds, for text that passes between a repo's files, a host and people. */
export function plainLine(text: string): string {
  return text.replace(BREAKS, ' ').replace(INVISIBLE, '').trim();
}
