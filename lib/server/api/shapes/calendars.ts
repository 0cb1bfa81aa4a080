import { z } from 'zod';
import { time } from './common.ts';

export const calendarEventShape = z.object({
  from: z.string().describe('The first day as YYYY-MM-DD, or the ISO time at which the event starts'),
  to: z.string().describe('The last day, or the time at which it ends'),
  reason: z.string(),
});

export const listedCalendarShape = z.object({
  org: z.string(),
  name: z.string(),
  event_count: z.int().describe('Each occurrence of a repeating event counts'),
  last_day: z.string().describe('The day on which its last event ends; empty if it has none'),
  horizon: z.string().describe('The day up to which repeating events are listed; empty if none goes on after that'),
  warnings: z.array(z.string()),
  created_at: time,
  created_by: z.string(),
  updated_at: time,
  updated_by: z.string(),
});

export const calendarShape = listedCalendarShape.extend({ events: z.array(calendarEventShape) });

export type CalendarEventJson = z.output<typeof calendarEventShape>;
export type ListedCalendarJson = z.output<typeof listedCalendarShape>;
export type CalendarJson = z.output<typeof calendarShape>;
