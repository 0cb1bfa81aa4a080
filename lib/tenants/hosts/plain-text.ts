/** Line breaks and tabs. */
const BREAKS = /[\t-\r\u0085\p{Zl}\p{Zp}]+/gu;
/**
 * Control characters, lone surrogates, characters that reorder text, and zero-width ones. Joiners are kept, because
 * some writing systems need them.
 */
const INVISIBLE = /[\p{Cc}\p{Cs}\p{Bidi_Control}\u200b\u2060\ufeff]/gu;

/**
 * Reduces untrusted text, from a repo's files or a host, to one line without hidden characters, so that it is safe to
 * show.
 */
export function plainLine(text: string): string {
  return text.replace(BREAKS, ' ').replace(INVISIBLE, '').trim();
}
