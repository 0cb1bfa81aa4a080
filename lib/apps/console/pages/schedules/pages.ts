import type { Pages } from '../../ui/page.tsx';
import { HistoryPage } from '../history/history.tsx';
import { Overview } from './overview.tsx';
import { AddSchedule, RepoSchedules, ToSchedules } from './repo.tsx';
import { SchedulePage } from './schedule.tsx';
import './schedules.css';

export const SCHEDULE_PAGES: Pages = {
  '/': Overview,
  '/-/history': HistoryPage,
  '/:org/:repo': ToSchedules,
  '/:org/:repo/schedules': RepoSchedules,
  '/:org/:repo/add-schedule': AddSchedule,
  '/:org/:repo/schedules/:name': SchedulePage,
};
