import type { Pages } from '../../ui/page.tsx';
import { Alerts, RepoAlerts } from './alerts.tsx';

export const ALERT_PAGES: Pages = {
  '/-/alerts': Alerts,
  '/:org/:repo/alerts': RepoAlerts,
};
