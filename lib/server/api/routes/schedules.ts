import { z } from 'zod';
import { InvalidInput } from '../../../base/errors.ts';
import { SCHEDULE_FIELDS, toChanges, withoutEchoes } from '../../../formats/schedule-fields.ts';
import { SCHEDULE_PREFIX } from '../../../platform/keys.ts';
import { declaredInFile } from '../../../scheduling/registration/declared-fields.ts';
import { addSchedule, updateSchedule } from '../../../scheduling/registration/save-schedule.ts';
import { retrySchedulesFile } from '../../../scheduling/registration/sync.ts';
import { isPaused } from '../../../scheduling/schedules/pause-state.ts';
import type { Schedule } from '../../../scheduling/schedules/schedule.ts';
import { getSchedule, removeSchedule } from '../../../scheduling/schedules/store.ts';
import { checkSchedule } from '../../../scheduling/schedules/warnings.ts';
import { urlSafeName } from '../input/fields.ts';
import { bodySchema, validate } from '../input/read.ts';
import { fromPartition } from '../lists/paging.ts';
import { listSchedules, scheduleQuery } from '../lists/schedules.ts';
import { presentSchedule } from '../present/schedules.ts';
import { defineRoute, type Route } from '../router.ts';
import { listedScheduleShape, scheduleShape } from '../shapes.ts';
import { visibleAmong, visibleSchedules } from '../visible.ts';

const saveQuery = z.object({
  import: z
    .stringbool('expected true or false')
    .default(false)
    .describe('For imports: the repo may be inactive, and the git host is not asked for warnings'),
});

const PAUSE_FIELDS = ['active', 'pauseNote', 'pausedUntil'];

function updateRoute(method: 'PUT' | 'PATCH'): Route {
  return defineRoute({
    method,
    path: '/api/v1/schedules/{org}/{repo}/{name}',
    summary: 'Changes, renames, pauses or resumes a schedule. What is left out or empty stays as it is',
    query: saveQuery,
    body: bodySchema(SCHEDULE_FIELDS, scheduleShape),
    reply: scheduleShape,
    async handle(call) {
      const { context, repo, params, query, body, caller } = call;
      const schedule = await getSchedule(context, repo, params.name);
      // Only a new name is validated. A schedule from a workflow file has a name that the API would refuse, and Vela's
      // CLI always sends the name back.
      if (body.name !== schedule.name) validate(z.object({ name: urlSafeName.optional() }), body);
      const changes = toChanges(withoutEchoes(body, await presentSchedule(call, repo, schedule)));
      const options = { allowInactiveRepo: query.import };
      const saved = await updateSchedule(context, repo, schedule, changes, caller.name, options);
      // People often pause a schedule because its host is in trouble, so a pause does not wait for the host.
      const onlyPauses =
        isPaused(saved, context.clock.now()) && Object.keys(changes).every((key) => PAUSE_FIELDS.includes(key));
      if (query.import || onlyPauses) return presentSchedule(call, repo, saved);
      return presentSchedule(call, repo, await checkSchedule(context, repo, saved));
    },
  });
}

export const SCHEDULE_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/schedules',
    summary: 'Lists the schedules of all repos that the caller may see',
    access: 'any-caller',
    query: scheduleQuery,
    reply: z.array(listedScheduleShape),
    handle: async (call) => listSchedules(call, await visibleSchedules(call), (ids) => visibleAmong(call, ids)),
  }),
  defineRoute({
    method: 'GET',
    path: '/api/v1/schedules/{org}/{repo}',
    summary: "Lists a repo's schedules",
    query: scheduleQuery,
    reply: z.array(listedScheduleShape),
    handle: (call) =>
      listSchedules(call, fromPartition<Schedule>(call.context, call.repo.pk, SCHEDULE_PREFIX), () => [call.repo]),
  }),
  defineRoute({
    method: 'POST',
    path: '/api/v1/schedules/{org}/{repo}',
    summary: 'Adds a schedule',
    query: saveQuery,
    body: bodySchema({ ...SCHEDULE_FIELDS, name: urlSafeName }, scheduleShape),
    status: 201,
    reply: scheduleShape,
    async handle(call) {
      const { context, repo, query, body, caller } = call;
      const { entry, ...others } = toChanges(body);
      if (entry === undefined) {
        throw new InvalidInput(
          'entry: is required and must not be empty, unless entries, a preset, every or at is given',
        );
      }
      const options = { allowInactiveRepo: query.import };
      const saved = await addSchedule(context, repo, { ...others, entry, name: body.name }, caller.name, options);
      return presentSchedule(call, repo, query.import ? saved : await checkSchedule(context, repo, saved));
    },
  }),
  defineRoute({
    method: 'GET',
    path: '/api/v1/schedules/{org}/{repo}/{name}',
    summary: 'Shows a schedule',
    reply: scheduleShape,
    handle: async (call) =>
      presentSchedule(call, call.repo, await getSchedule(call.context, call.repo, call.params.name)),
  }),
  updateRoute('PUT'),
  updateRoute('PATCH'),
  defineRoute({
    method: 'DELETE',
    path: '/api/v1/schedules/{org}/{repo}/{name}',
    summary: 'Removes a schedule',
    reply: z.string(),
    async handle({ context, repo, params }) {
      const schedule = await getSchedule(context, repo, params.name);
      if (schedule.source !== 'api') throw declaredInFile(schedule, 'remove it');
      await removeSchedule(context, schedule);
      await retrySchedulesFile(context, repo);
      return `schedule ${params.name} deleted`;
    },
  }),
];
