import type { JSX } from 'preact';
import { LocationProvider, Route, Router, useLocation } from 'preact-iso';
import { useEffect, useState } from 'preact/hooks';
import { useResource } from './hooks.ts';
import { ALERT_PAGES } from './pages/alerts/pages.ts';
import { CALENDAR_PAGES } from './pages/calendars/pages.ts';
import { HOST_LINK_PAGES } from './pages/host-link.tsx';
import { RUN_PAGES } from './pages/runs/pages.ts';
import { SCHEDULE_PAGES } from './pages/schedules/pages.ts';
import { SETUP_PAGES } from './pages/setup/pages.ts';
import { SignIn } from './pages/sign-in.tsx';
import { isAdminOf, isAnyAdmin, UserContext, type User } from './session.ts';
import { currentToken, onTokenChange, setToken } from './token.ts';
import { Brand } from './ui/brand.tsx';
import { Empty, Loaded } from './ui/feedback.tsx';
import { Page } from './ui/page.tsx';

/** Paths under `/-/` come first, because they would also match `/:org/:repo`. */
const PAGES = Object.entries({
  ...ALERT_PAGES,
  ...SETUP_PAGES,
  ...CALENDAR_PAGES,
  ...SCHEDULE_PAGES,
  ...RUN_PAGES,
  ...HOST_LINK_PAGES,
});

export function App(): JSX.Element {
  const [token, setSeen] = useState(currentToken);
  useEffect(() => onTokenChange(() => setSeen(currentToken())), []);
  return token === null ? <SignIn /> : <SignedIn key={token} />;
}

function SignedIn(): JSX.Element {
  return (
    <Loaded resource={useResource<User>('/user')}>
      {(user) => (
        <UserContext.Provider value={user}>
          <LocationProvider>
            <TopBar user={user} />
            <Router>
              {[
                ...PAGES.map(([path, page]) => <Route key={path} path={path} component={page} />),
                <Route key="missing" default component={NotFoundPage} />,
              ]}
            </Router>
          </LocationProvider>
        </UserContext.Provider>
      )}
    </Loaded>
  );
}

function TopBar({ user }: { user: User }): JSX.Element {
  const { path } = useLocation();
  const links = {
    '/': 'Overview',
    '/-/history': 'History',
    '/-/repos': 'Repos',
    '/-/calendars': 'Calendars',
    ...(isAdminOf(user) && { '/-/hosts': 'Hosts' }),
    ...(isAnyAdmin(user) && {
      '/-/alerts': 'Alerts',
      '/-/runners': 'Runners',
      '/-/tokens': 'Tokens',
      '/-/audit': 'Audit log',
    }),
  };
  return (
    <header class="top-bar">
      <a class="skip" href="#content">
        Skip to content
      </a>
      <a href="/" class="brand-link">
        <Brand />
      </a>
      <nav aria-label="Main">
        {Object.entries(links).map(([href, label]) => (
          <a key={href} href={href} aria-current={path === href ? 'page' : undefined}>
            {label}
          </a>
        ))}
      </nav>
      <span class="who muted">{user.name}</span>
      <button class="quiet" onClick={() => setToken(null)}>
        Sign out
      </button>
    </header>
  );
}

function NotFoundPage(): JSX.Element {
  return (
    <Page title="Not found">
      <Empty title="There is no such page">
        <a href="/">Go to the overview</a>
      </Empty>
    </Page>
  );
}
