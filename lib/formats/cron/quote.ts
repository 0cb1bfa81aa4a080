import { unicodeEscape } from '../../base/text.ts';

const MAX_QUOTED = 60;

/** Users' text for a message. Escaping shows up look-alike characters and keeps terminal codes inert. */
export function quote(text: string): string {
  const short = text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}...` : text;
  return `"${short.replace(/[^ -~]/g, unicodeEscape)}"`;
}
