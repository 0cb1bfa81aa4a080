import { EventEmitter } from 'node:events';
import http from 'node:http';
import { syncBuiltinESMExports } from 'node:module';

/** Never dialled: `http.request` is replaced for it. */
const ADDRESS = 'http://127.0.0.1/alerts';

/** Adds a webhook for all alerts. Returns a function for the end, which lists every alert that it took, repeats included. */
export async function connectReceiver({ timeline, dice, weather, api }) {
  const received = [];
  const largeDigests = [];

  async function answer(exchange, body) {
    await timeline.sleep(dice.between(20, 300));
    if (weather.strikes('receiver down')) return exchange.emit('response', { statusCode: 503, headers: {} });
    const { data } = JSON.parse(body);
    // A large digest gives only its first alerts in full, and the API has the rest.
    if (data.alerts?.length < data.count) largeDigests.push(data);
    received.push(...(data.alerts ?? [data]));
    if (weather.strikes('reply of the receiver lost')) return exchange.emit('error', { code: 'ECONNRESET' });
    exchange.emit('response', { statusCode: 200, headers: {} });
  }

  const { request } = http;
  http.request = (url, ...rest) => {
    if (url.href !== ADDRESS) return request(url, ...rest);
    const exchange = new EventEmitter();
    return Object.assign(exchange, { end: (body) => void answer(exchange, body), destroy: () => undefined });
  };
  syncBuiltinESMExports();
  await api('POST', '/api/v1/alerts', { name: 'ops', type: 'webhook', address: ADDRESS });
  return async () => {
    for (const digest of largeDigests) {
      const { alerts } = await api('GET', `/api/v1/alerts/-/-/ops/deliveries/${digest.delivery}`);
      const given = new Set(digest.alerts.map(({ id }) => id));
      received.push(...alerts.filter(({ id }) => digest.alert_ids.includes(id) && !given.has(id)));
    }
    return received;
  };
}
