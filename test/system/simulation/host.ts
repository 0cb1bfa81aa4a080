import { MINUTE, SECOND } from '../../../lib/base/clock.ts';
import { endRun } from '../../tenants/hosts/builds-routes.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';

/** Puts the mock of GitHub behind `fetch`, and ends the builds that it starts. Returns a function that pushes to it. */
export async function connectHost({ timeline, dice, weather, lambda, forge, api }) {
  const running = new Set();

  async function sendWebhook(event) {
    const delivery = github.deliver(forge, event, secret);
    const deliver = () =>
      lambda.fetch(`${forge.url}/webhooks/forge`, { method: 'POST', ...delivery }).catch(() => undefined);
    if (weather.strikes('webhook repeated')) void timeline.sleep(dice.between(0, 90 * SECOND)).then(deliver);
    if (!weather.strikes('webhook lost')) await deliver();
  }

  async function runAttempt(run) {
    running.add(run);
    await timeline.sleep(dice.between(SECOND, dice.chance(0.1) ? 4 * MINUTE : 25 * SECOND));
    running.delete(run);
    await sendWebhook(endRun(forge, run, dice.chance(run.attempt ? 0.6 : 0.25) ? 'failure' : 'success'));
  }

  globalThis.fetch = async (input, init) => {
    await timeline.sleep(dice.between(20, 300));
    if (weather.strikes('host rate-limited')) {
      return Response.json({ message: 'Secondary rate limit' }, { status: 429, headers: { 'retry-after': '20' } });
    }
    const isDown = weather.strikes('host down');
    if (isDown && dice.chance(0.8)) return new Response('Bad Gateway', { status: 502 });
    const reply = await github.answer(forge, new Request(input, init), init.body && JSON.parse(init.body));
    for (const run of forge.hostRuns ?? []) if (!run.status && !running.has(run)) void runAttempt(run);
    if (isDown) throw new TypeError('fetch failed', { cause: { code: 'ECONNRESET' } });
    return reply;
  };
  const { webhook_secret: secret } = await api('POST', '/api/v1/hosts', { name: 'forge', ...github.config(forge) });
  return (repo, files) => sendWebhook(forge.push(repo.onHost, files));
}
