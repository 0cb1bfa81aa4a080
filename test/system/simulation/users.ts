import { HOUR, MINUTE, SECOND, toSeconds } from '../../../lib/base/clock.ts';
import { fileOf, pathOf } from './workflows.ts';

const ACTIONS = ['pause', 'retime', 'retime', 'save', 'push', 'backfill', 'redrive', 'cancel'];

/**
 * Somebody who owns one schedule: creates it, edits, pauses and pushes until `until`, and then pauses it for good.
 * Each change goes in `schedule.history`, with when it was first tried and when it was first seen to hold.
 */
export async function own(schedule, scene, until) {
  const { timeline, dice, api, push, newEntry, zone } = scene;
  const { repo, kind, controls, file, history } = schedule;
  const list = `/api/v1/schedules/${repo.name}`;
  const path = () => `${list}/${schedule.shown.name}`;
  let fault;
  const attempt = (...request) => api(...request).catch((error) => void (fault = error.message));
  const look = async () =>
    schedule.shown
      ? attempt('GET', path())
      : (await attempt('GET', `${list}?per_page=100`))?.find(({ name, workflow }) =>
          file ? workflow === pathOf(file) : name === schedule.name,
        );

  async function change(wanted, request) {
    const state = { ...history.at(-1), ...wanted, tried: timeline.now(), held: Infinity };
    history.push(state);
    const holds = (shown) =>
      shown?.entry === state.entry.text && shown.active === state.active && shown.catch_up === state.catchUp;
    if (!request) await push(repo, { [pathOf(file)]: declare(state.entry) });
    for (;;) {
      const shown = (await request?.()) ?? (await look());
      if (holds(shown)) {
        [state.held, schedule.shown] = [timeline.now(), shown];
        return;
      }
      if (timeline.now() > state.tried + HOUR) {
        throw new Error(
          `stranded: for an hour ${list}/${schedule.name} has not taken a change: ${fault ?? shown?.entry}`,
        );
      }
      await timeline.sleep(request ? 3 * SECOND : 20 * SECOND);
    }
  }
  const declare = ({ text }) => fileOf(kind, { schedule: [{ cron: text, timezone: zone }] });
  const save = (wanted, body) => change(wanted, () => attempt('PATCH', path(), body));

  await timeline.sleep(dice.between(0, 3 * MINUTE));
  const entry = newEntry();
  const workflow = pathOf(controls.target === 'host' ? 'forwarded' : kind);
  const body = { name: schedule.name, entry: entry.text, timezone: zone, workflow, ...controls };
  await change(
    { entry, active: true, catchUp: controls.catch_up ?? 'none' },
    file ? undefined : () => attempt('POST', list, body),
  );

  for (;;) {
    const { active } = history.at(-1);
    // Half of the changes are aimed at the moment of a slot.
    const time = timeline.now() + dice.between(0, active ? 25 * MINUTE : 4 * MINUTE);
    const aimed = Math.ceil(time / MINUTE) * MINUTE + dice.between(-150, 100);
    await timeline.sleepUntil(Math.min(until, dice.pick([time, aimed])));
    if (timeline.now() >= until) return save({ active: false }, { active: false });

    const action = active ? dice.pick(ACTIONS) : 'pause';
    if (action === 'pause') await save({ active: !active }, { active: !active });
    if (action === 'save') {
      const catchUp = dice.pick(['none', 'latest', 'all']);
      await save({ catchUp }, { catch_up: catchUp });
    }
    if (action === 'retime') {
      const entry = newEntry();
      await (file ? change({ entry }) : save({ entry }, { entry: entry.text }));
    }
    if (action === 'backfill') {
      const to = toSeconds(timeline.now() - dice.between(0, 10 * MINUTE));
      await attempt('POST', `${path()}/backfill`, { from: to - dice.between(0, 300), to });
    }
    if (action === 'push') await push(repo, { 'README.md': String(timeline.now()) });
    if (action === 'redrive') await attempt('POST', '/api/v1/redrive', {});
    const runId = action === 'cancel' && (await look())?.last_run_id;
    if (runId) await attempt('POST', `/api/v1/runs/${repo.name}/${runId}/cancel`, {});
  }
}
