import type { JSX } from 'preact';
import { SECOND } from '../../../../base/clock.ts';
import type { JobJson, RunJson } from '../../../../server/api/shapes.ts';
import { formatSpan, useNow } from '../../ui/time.tsx';

export function hasEnded({ status }: RunJson | JobJson): boolean {
  return status !== 'queued' && status !== 'running';
}

export function shortRef(ref: string): string {
  return ref.replace(/^refs\/(heads|tags)\//, '');
}

/** The time between two API timestamps. While `to` is 0, it keeps counting up. */
export function Elapsed({ from, to }: { from: number; to: number }): JSX.Element | null {
  const now = useNow(from > 0 && to === 0 ? SECOND : 3600 * SECOND);
  const span = (to * SECOND || now) - from * SECOND;
  return from === 0 ? null : <span class="elapsed">{span < SECOND ? '0s' : formatSpan(span)}</span>;
}
