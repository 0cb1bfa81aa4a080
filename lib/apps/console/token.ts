const KEY = 'belfry-token';
const changes = new EventTarget();

export function currentToken(): string | null {
  return localStorage.getItem(KEY);
}

export function setToken(token: string | null): void {
  if (token === null) localStorage.removeItem(KEY);
  else localStorage.setItem(KEY, token);
  changes.dispatchEvent(new Event('change'));
}

/** Calls `listener` on a sign-in or sign-out, in this tab or another. Returns a function that stops listening. */
export function onTokenChange(listener: () => void): () => void {
  const listening = new AbortController();
  changes.addEventListener('change', listener, listening);
  addEventListener('storage', listener, listening);
  return () => listening.abort();
}

/** Signs in with the token in a link's fragment, which is never sent to a server, and removes it from the history. */
export function takeTokenFromAddress(): void {
  const take = (): void => {
    const token = new URLSearchParams(location.hash.slice(1)).get('token');
    if (!token) return;
    history.replaceState(null, '', location.pathname + location.search);
    setToken(token);
  };
  take();
  addEventListener('hashchange', take);
}
