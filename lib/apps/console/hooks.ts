import { useLocation } from 'preact-iso';
import { useCallback, useEffect, useState } from 'preact/hooks';
import { query, request } from './api.ts';

export interface Resource<T> {
  /** The last data that was loaded. It is kept while a refresh is under way or has failed. */
  data: T | undefined;
  error: Error | undefined;
  /** For a list: the `before` of its next page. */
  next: string | undefined;
  reload: () => void;
}

/** Reads a route, and again every `refresh` milliseconds while the tab is visible. Without a route it reads nothing. */
export function useResource<T>(route: string | undefined, refresh = 0): Resource<T> {
  const [state, setState] = useState<{ route?: string; data?: T; error?: Error; next?: string }>({});
  const [reloads, setReloads] = useState(0);

  useEffect(() => {
    if (route === undefined) return;
    const stop = new AbortController();
    const { signal } = stop;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const load = async (): Promise<void> => {
      try {
        const response = await request(route, { signal });
        const link = /<([^>]+)>; rel="next"/.exec(response.headers.get('link') ?? '')?.[1];
        const data = (await response.json()) as T;
        if (!signal.aborted)
          setState({ route, data, next: (link && new URL(link).searchParams.get('before')) ?? undefined });
      } catch (error) {
        if (!signal.aborted) setState((old) => ({ ...(old.route === route && old), route, error: error as Error }));
      }
      if (refresh > 0 && !signal.aborted) timer = setTimeout(loadWhenVisible, refresh);
    };
    const loadWhenVisible = (): void => {
      if (document.hidden) document.addEventListener('visibilitychange', loadWhenVisible, { once: true, signal });
      else void load();
    };
    void load();
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [route, refresh, reloads]);

  const { data, error, next } = state.route === route ? state : ({} as typeof state);
  return { data, error, next, reload: useCallback(() => setReloads((count) => count + 1), []) };
}

export interface Action<Args extends unknown[]> {
  run: (...args: Args) => void;
  busy: boolean;
  error: Error | undefined;
}

/** Wraps something that the user triggers, such as a save. It runs one call at a time, and keeps the error to show. */
export function useAction<Args extends unknown[]>(act: (...args: Args) => Promise<unknown>): Action<Args> {
  const [{ busy, error }, setState] = useState<{ busy: boolean; error?: Error }>({ busy: false });
  const run = (...args: Args): void => {
    if (busy) return;
    setState({ busy: true });
    act(...args).then(
      () => setState({ busy: false }),
      (error: Error) => setState({ busy: false, error }),
    );
  };
  return { run, busy, error };
}

export type Query = Record<string, string | undefined>;

/**
 * Returns the URL's query and a function that changes it. Filters are kept there so that they survive a reload and can
 * be linked. A change goes back to the first page.
 */
export function useQuery(): [Query, (changes: Query) => void] {
  const { query: current, route } = useLocation();
  return [current, (changes) => route(location.pathname + query({ ...current, before: '', ...changes }), true)];
}

export function useDebounced<T>(value: T, delay = 250): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), delay);
    return () => clearTimeout(timer);
  }, [value, delay]);
  return settled;
}
