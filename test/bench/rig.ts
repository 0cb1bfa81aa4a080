import { fork } from 'node:child_process';
import { once, setMaxListeners } from 'node:events';
import { MINUTE, systemClock } from '../../lib/base/clock.ts';
import { createClients } from '../../lib/platform/aws/clients.ts';
import { NO_METRICS } from '../../lib/platform/aws/metrics.ts';
import { FUNCTIONS } from '../../lib/platform/aws/resources.ts';
import { createContext } from '../../lib/platform/context.ts';
import { createFunctions } from '../../lib/apps/local/functions.ts';
import { poll } from '../../lib/apps/local/poller.ts';
import { MemoryHost } from '../support/memory-host.ts';
import { startProfile } from './profile.ts';

/**
 * The handlers and local mode's pollers on a clock that really runs, but can be set. The emulators are in memory, in a
 * process of their own, as AWS does not share a function's processor either.
 */
export async function startRig() {
  const emulators = fork('test/bench/emulators.ts', { execArgv: [] });
  const [{ endpoints, env }] = await once(emulators, 'message');
  let offset = 0;
  const clock = { now: () => Date.now() + offset, sleepUntil: (time) => systemClock.sleepUntil(time - offset) };
  const quiet = () => undefined;
  const log = { debug: quiet, info: quiet, warn: console.warn, error: console.error };
  const [clients, host] = [createClients(endpoints), new MemoryHost()];
  const options = { clients, clock, log, metrics: NO_METRICS, hosts: { memory: host } };
  const context = createContext({ ...env, BELFRY_MIN_INTERVAL: '1m' }, options);
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const pollers = [];

  const rig = {
    context,
    clock,
    host,
    functions: createFunctions(context),
    setClock: (time) => (offset = time - Date.now()),
    subscribe(name, invoke = rig.functions[name]) {
      pollers.push(poll(clients.sqs, { ...FUNCTIONS[name].trigger, invoke }, log, stopping.signal));
    },
    /** Returns when each of the next `count` items whose sort key starts so was stored. */
    timesOf(prefix, count) {
      const { promise, resolve, reject } = Promise.withResolvers();
      const times = new Map();
      setTimeout(() => reject(new Error(`only ${times.size} of ${count} came`)), 5 * MINUTE).unref();
      const { table } = context;
      table.put = async (item, condition) => {
        const isStored = await Object.getPrototypeOf(table).put.call(table, item, condition);
        if (isStored && item.sk.startsWith(prefix)) times.set(item.pk, clock.now());
        if (times.size === count) resolve([...times.values()]);
        return isStored;
      };
      return promise;
    },
    /** Profiles both processes, into files that start with `name`. Returns a function to stop. */
    async profile(name) {
      const ask = (message) => (emulators.send(message), once(emulators, 'message'));
      await ask({ file: `${name}-emulators.cpuprofile` });
      const stop = await startProfile(`${name}-handlers.cpuprofile`);
      return () => stop().then(() => ask({}));
    },
    async [Symbol.asyncDispose]() {
      stopping.abort();
      await Promise.all(pollers);
      emulators.kill();
    },
  };
  return rig;
}
