import { EventEmitter } from 'node:events';
import http from 'node:http';
import { syncBuiltinESMExports } from 'node:module';

/** Never dialled: `http.request` is replaced for it. */
const ADDRESS = 'http://127.0.0.1/alerts';

/** Adds a webhook for all alerts. Returns the list to which it adds every alert that it takes, repeats included. */
export async function connectReceiver({ timeline, dice, weather, api }) {
  const received = [];

  async function answer(exchange, body) {
    await timeline.sleep(dice.between(20, 300));
    if (weather.strikes('receiver down')) return exchange.emit('response', { statusCode: 503, headers: {} });
    const { data } = JSON.parse(body);
    // A large digest gives only its first alerts in full, and the API has the rest.
    if (data.alerts?.length < data.count) throw new Error('the simulation cannot read a digest of this size');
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
  return received;
}
