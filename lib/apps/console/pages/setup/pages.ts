import type { Pages } from '../../ui/page.tsx';
import { AddRepo } from './add-repo.tsx';
import { Audit } from './audit.tsx';
import { FirstRun } from './first-run.tsx';
import { Hosts } from './hosts.tsx';
import { Repos } from './repos.tsx';
import { Runners } from './runners.tsx';
import { Secrets } from './secrets.tsx';
import { Settings } from './settings.tsx';
import './setup.css';
import { Tokens } from './tokens.tsx';

export const SETUP_PAGES: Pages = {
  '/-/audit': Audit,
  '/-/hosts': Hosts,
  '/-/repos': Repos,
  '/-/repos/add': AddRepo,
  '/-/runners': Runners,
  '/-/start': FirstRun,
  '/-/tokens': Tokens,
  '/:org/:repo/secrets': Secrets,
  '/:org/:repo/settings': Settings,
};
