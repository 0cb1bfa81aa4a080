import type { Pages } from '../../ui/page.tsx';
import { CalendarPage } from './calendar.tsx';
import { CalendarList } from './list.tsx';

export const CALENDAR_PAGES: Pages = {
  '/-/calendars': CalendarList,
  '/-/calendars/:org/:name': CalendarPage,
};
