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

/** Also hears of a sign-in or sign-out in another tab. Answers with the way to stop listening. */
export function onTokenChange(listener: () => void): () => void {
  const listening = new AbortController();
  changes.addEventListener('change', listener, listening);
  addEventListener('storage', listener, listening);
  return () => listening.abort();
}

/** A sign-in link has the token after its `#`, which no server sees. It must not stay in the history either. */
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
