import { toIso, type Clock } from '../../base/clock.ts';
import { unicodeEscape } from '../../base/text.ts';
import type { Log, LogFields } from '../../platform/context.ts';
import type { Settings } from '../../platform/settings.ts';

const LEVELS = ['DEBUG', 'INFO', 'WARN', 'ERROR', 'SILENT'] as const;

/** One line for each message, such as `06:30:00Z run started  repo=acme/site run=7 lateMs=85`. */
export function humanLog(threshold: Settings['logLevel'], clock: Clock, print: (line: string) => void): Log {
  const logAtLevel =
    (level: Settings['logLevel'], label: string) =>
    (message: string, fields: LogFields = {}): void => {
      if (LEVELS.indexOf(level) < LEVELS.indexOf(threshold)) return;
      const details = Object.entries(fields)
        .filter(([, value]) => value !== undefined && value !== '')
        .map(([name, value]) => `${name}=${formatValue(value, threshold === 'DEBUG')}`);
      print(escapeControls(`${toIso(clock.now()).slice(11)} ${label}${message}  ${details.join(' ')}`.trimEnd()));
    };
  return {
    debug: logAtLevel('DEBUG', 'debug: '),
    info: logAtLevel('INFO', ''),
    warn: logAtLevel('WARN', 'warning: '),
    error: logAtLevel('ERROR', 'error: '),
  };
}

function formatValue(value: unknown, withStack: boolean): string {
  if (value instanceof Error) return formatValue(withStack ? value.stack : value.message, withStack);
  return typeof value === 'string' && /^[^\s"]+$/.test(value) ? value : JSON.stringify(value);
}

/** Names and reasons come from users, and must not move the cursor, forge a line or reverse the text. */
function escapeControls(line: string): string {
  return line.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, unicodeEscape);
}
