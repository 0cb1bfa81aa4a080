import type { JSX } from 'preact';

export type Tone = 'good' | 'bad' | 'warn' | 'info' | 'plain';

/** Each has a sign of its own, so that none is told by colour alone. */
const LOOKS: Record<string, [Tone, string]> = {
  success: ['good', '✓'],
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

export function lookOf(status: string): [Tone, string] {
  return LOOKS[status] ?? ['plain', '○'];
}

/** A run's or job's status, a fire's outcome, or a runner's state. `bare` shows the word to screen readers only. */
export function Status({ value, bare }: { value: string; bare?: boolean }): JSX.Element {
  const [tone, sign] = lookOf(value);
  return (
    <span class={`status ${tone}`} title={bare ? value : undefined}>
      <span class="sign" aria-hidden="true">
        {sign}
      </span>
      <span class={bare ? 'hidden' : undefined}>{value}</span>
    </span>
  );
}
