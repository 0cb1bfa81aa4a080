import { unicodeEscape } from '../../base/text.ts';

const MAX_QUOTED = 60;

/**
 * Quotes a user's text for a message, shortened, with everything but printable ASCII escaped. Escaping reveals
 * look-alike characters and keeps a terminal from acting on control codes.
 */
export function quoteEscaped(text: string): string {
  const short = text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}...` : text;
  return `"${short.replace(/[^ -~]/g, unicodeEscape)}"`;
}
