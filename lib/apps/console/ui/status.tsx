import type { JSX } from 'preact';

export type Tone = 'good' | 'bad' | 'warn' | 'info' | 'plain';

/** The tone and symbol of each status. The symbols are there so that no status is shown by colour alone. */
const STATUS_STYLES: Record<string, [Tone, string]> = {
  success: ['good', '✓'],
  delivered: ['good', '✓'],
  forwarded: ['good', '↗'],
  online: ['good', '●'],
  failure: ['bad', '✕'],
  failed: ['bad', '✕'],
  missed: ['bad', '!'],
  unknown: ['warn', '?'],
  skipped: ['warn', '–'],
  running: ['info', '●'],
  started: ['info', '●'],
  cancelled: ['plain', '⊘'],
};

export function statusStyle(status: string): [Tone, string] {
  return STATUS_STYLES[status] ?? ['plain', '○'];
}

/** A run's or job's status, a fire's outcome, or a runner's state. `bare` shows the word to screen readers only. */
export function Status({ value, bare }: { value: string; bare?: boolean }): JSX.Element {
  const [tone, sign] = statusStyle(value);
  return (
    <span class={`status ${tone}`} title={bare ? value : undefined}>
      <span class="sign" aria-hidden="true">
        {sign}
      </span>
      <span class={bare ? 'hidden' : undefined}>{value}</span>
    </span>
  );
}
