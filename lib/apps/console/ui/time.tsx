import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { SECOND } from '../../../base/clock.ts';
import { formatDuration } from '../../../base/duration.ts';

/** Formats a time in epoch seconds, in the viewer's zone unless one is given. */
export function formatTime(seconds: number, timeZone?: string): string {
  const parts = {
    weekday: 'short',
    day: 'numeric',
    month: 'short',
    hour: '2-digit',
    minute: '2-digit',
    hourCycle: 'h23',
  } as const;
  const year = new Date(seconds * SECOND).getFullYear() === new Date().getFullYear() ? undefined : 'numeric';
  return new Date(seconds * SECOND).toLocaleString(undefined, { ...parts, year, timeZone });
}

/** Formats a duration to its two largest units, such as `3h 20m`. */
export function formatSpan(milliseconds: number): string {
  if (milliseconds < SECOND) return `${Math.max(0, Math.round(milliseconds))} ms`;
  return (formatDuration(milliseconds).match(/\d+\w/g) ?? []).slice(0, 2).join(' ');
}

/** Shows tenths of a second, which `formatSpan` drops, because most builds are late by a second or two. */
export function formatLateness(milliseconds: number): string {
  const isSeconds = milliseconds >= SECOND && milliseconds < 10 * SECOND;
  return isSeconds ? `${Number((milliseconds / SECOND).toFixed(1))}s` : formatSpan(milliseconds);
}

function formatRelative(ahead: number): string {
  if (Math.abs(ahead) < 2 * SECOND) return 'now';
  const [span] = formatSpan(Math.abs(ahead)).split(' ');
  return ahead > 0 ? `in ${span}` : `${span} ago`;
}

/** Returns the current time, and renders the component again every `every` milliseconds. */
export function useNow(every: number): number {
  const [, setTicks] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setTicks((ticks) => ticks + 1), every);
    return () => clearInterval(timer);
  }, [every]);
  return Date.now();
}

/** A time from the API, as `in 5m` or `2h ago`. */
export function When({ at }: { at: number }): JSX.Element {
  const ahead = at * SECOND - useNow(5 * SECOND);
  if (at === 0) return <span class="muted">never</span>;
  return (
    <time dateTime={new Date(at * SECOND).toISOString()} title={formatTime(at)}>
      {formatRelative(ahead)}
    </time>
  );
}
