import type { Pages } from '../../ui/page.tsx';
import { RunsPage } from './list.tsx';
import { RunPage } from './run.tsx';
import { StartPage } from './start.tsx';

export const RUN_PAGES: Pages = {
  '/:org/:repo/runs': RunsPage,
  '/:org/:repo/runs/:id': RunPage,
  '/:org/:repo/start': StartPage,
};
