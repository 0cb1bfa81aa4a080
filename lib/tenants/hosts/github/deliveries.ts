/** GitHub never repeats a webhook by itself, but an App can read the record of its deliveries and ask for one again. */
import { z } from 'zod';
import type { HostHttp } from '../http.ts';
import { readReply } from '../orgs/requests.ts';
import type { GitHubApp } from './app.ts';

const MAX_PAGES = 10;
const MAX_REDELIVERIES = 50;

const delivery = z.object({
  id: z.string(),
  guid: z.string(),
  delivered_at: z.string().transform((time) => Date.parse(time)),
  status_code: z.int(),
  installation_id: z.int().nullable(),
});
type Delivery = z.output<typeof delivery>;

/**
 * Asks again for an installation's deliveries that failed after a time, oldest first, and returns the time up to which
 * that is done. A redelivery that fails is itself a new entry in the record, so the next call finds it.
 */
export async function redeliverLost(
  http: HostHttp,
  app: GitHubApp,
  installation: number,
  after: number,
): Promise<number> {
  const recent = await readDeliveries(http, app, after);
  const own = recent.filter(({ installation_id: id }) => id === installation);
  const lost = [...Map.groupBy(own, ({ guid }) => guid).values()]
    .filter((tries) => tries.every(isLost))
    .flatMap((tries) => tries.slice(0, 1))
    .reverse();
  // The record's times are whole seconds, so a second must be finished before the next call skips it.
  const until = lost[MAX_REDELIVERIES - 1]?.delivered_at ?? recent[0]?.delivered_at ?? after;
  for (const { id } of lost.filter(({ delivered_at: time }) => time <= until)) {
    // GitHub refuses a delivery that has become too old.
    const path = `/app/hook/deliveries/${id}/attempts`;
    await http.send({ method: 'POST', path, headers: app.headers(), expect: [400, 404, 422] });
  }
  return until;
}

/** A status of 0 means no answer. Belfry would refuse again what it has refused as malformed or too large. */
function isLost({ status_code: status }: Delivery): boolean {
  return status < 200 || status >= 500 || [401, 404, 408, 429].includes(status);
}

/** Returns the deliveries after a time, newest first. */
async function readDeliveries(http: HostHttp, app: GitHubApp, after: number): Promise<Delivery[]> {
  const deliveries: Delivery[] = [];
  let query = 'per_page=100';
  for (let page = 1; page <= MAX_PAGES; page++) {
    const reply = await http.send({ path: `/app/hook/deliveries?${query}`, headers: app.headers() });
    // The ids have 64 bits, and would lose their last digits as numbers.
    const body = Buffer.from(reply.body.toString().replace(/"id":\s*(\d+)/g, '"id":"$1"'));
    const found = readReply(http, { ...reply, body }, z.array(delivery));
    const recent = found.filter(({ delivered_at: time }) => time > after);
    deliveries.push(...recent);
    const next = /\?([^<>?]*)>; *rel="next"/.exec(reply.headers.get('link') ?? '')?.[1];
    if (!next || recent.length < found.length) break;
    query = next;
  }
  return deliveries;
}
