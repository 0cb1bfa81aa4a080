import type { Route } from '../router.ts';
import { ACCESS_ROUTES } from './access.ts';
import { ALERT_ROUTES } from './alerts.ts';
import { ARTIFACT_ROUTES } from './artifacts.ts';
import { AUDIT_ROUTES } from './audit.ts';
import { BADGE_ROUTES } from './badges.ts';
import { CACHE_ROUTES } from './caches.ts';
import { CALENDAR_ROUTES } from './calendars.ts';
import { CONNECTION_ROUTES } from './connections.ts';
import { EXPORT_ROUTES } from './export.ts';
import { FIRE_ROUTES } from './fires.ts';
import { HISTORY_ROUTES } from './history.ts';
import { HOST_ROUTES } from './hosts.ts';
import { openApiRoute } from './openapi.ts';
import { OPERATION_ROUTES } from './operations.ts';
import { ORG_ROUTES } from './orgs.ts';
import { PREVIEW_ROUTES } from './previews.ts';
import { READINESS_ROUTES } from './readiness.ts';
import { REGISTRATION_ROUTES } from './registrations.ts';
import { REPO_ROUTES } from './repos.ts';
import { RUNNER_ROUTES } from './runners.ts';
import { RUN_ROUTES } from './runs.ts';
import { SCHEDULE_ROUTES } from './schedules.ts';
import { SECRET_ROUTES } from './secrets.ts';
import { SUMMARY_ROUTES } from './summaries.ts';
import { TOKEN_ROUTES } from './tokens.ts';
import { WORKFLOW_ROUTES } from './workflows.ts';

/** Every route of the HTTP API. When several match a request, the first one serves it. */
export const ROUTES: readonly Route[] = [
  ...ACCESS_ROUTES,
  ...HOST_ROUTES,
  ...CONNECTION_ROUTES,
  ...REPO_ROUTES,
  ...EXPORT_ROUTES,
  ...READINESS_ROUTES,
  ...WORKFLOW_ROUTES,
  ...ORG_ROUTES,
  ...SCHEDULE_ROUTES,
  ...CALENDAR_ROUTES,
  ...PREVIEW_ROUTES,
  ...BADGE_ROUTES,
  ...FIRE_ROUTES,
  ...HISTORY_ROUTES,
  ...RUN_ROUTES,
  ...ARTIFACT_ROUTES,
  ...SUMMARY_ROUTES,
  ...CACHE_ROUTES,
  ...REGISTRATION_ROUTES,
  ...RUNNER_ROUTES,
  ...SECRET_ROUTES,
  ...ALERT_ROUTES,
  ...TOKEN_ROUTES,
  ...AUDIT_ROUTES,
  ...OPERATION_ROUTES,
  openApiRoute(() => ROUTES),
];
