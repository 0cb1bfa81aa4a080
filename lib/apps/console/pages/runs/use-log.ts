import { useEffect, useState } from 'preact/hooks';
import type { LOG_HEADERS } from '../../../../server/api/shapes.ts';
import { request } from '../../api.ts';
import { readLine, type Line } from './log-rows.ts';

/**
 * A copy of the server's constant, because importing it would bundle the server's schemas. The type keeps them equal.
 */
const HEADERS: typeof LOG_HEADERS = { next: 'belfry-log-next', complete: 'belfry-log-complete' };

export interface LogState {
  /** `lines` and `pages` are appended to in place, so their identity does not change as the log grows. */
  lines: Line[];
  pages: string[];
  /** Whether everything that the server had at the last request has been loaded. */
  caughtUp: boolean;
  error?: Error;
}

/** Reads a log from its start, and goes on until it is complete. For another log, mount the component again. */
export function useLog(route: string): LogState {
  const [state, setState] = useState<LogState>({ lines: [], pages: [], caughtUp: false });
  useEffect(() => {
    const stop = new AbortController();
    const { signal } = stop;
    const log: LogState = { lines: [], pages: [], caughtUp: false };
    let from = '0';
    let timer: ReturnType<typeof setTimeout> | undefined;
    const load = async (): Promise<void> => {
      try {
        const response = await request(`${route}?from=${from}`, { signal });
        const page = await response.text();
        for (const line of page.split('\n').slice(0, -1)) log.lines.push(readLine(line));
        if (page) log.pages.push(page);
        from = response.headers.get(HEADERS.next) ?? String(log.lines.length);
        log.caughtUp = !response.headers.has('link');
        setState({ ...log });
        if (response.headers.get(HEADERS.complete) !== 'true') loadAfter(log.caughtUp ? 1000 : 0);
      } catch (error) {
        setState({ ...log, error: error as Error });
        loadAfter(5000);
      }
    };
    const loadAfter = (delay: number): void => {
      if (signal.aborted) return;
      if (document.hidden) document.addEventListener('visibilitychange', () => loadAfter(0), { once: true, signal });
      else timer = setTimeout(() => void load(), delay);
    };
    void load();
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [route]);
  return state;
}
