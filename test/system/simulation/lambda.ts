import { MINUTE, SECOND } from '../../../lib/base/clock.ts';
import { NO_METRICS } from '../../../lib/platform/aws/metrics.ts';
import { FUNCTIONS } from '../../../lib/platform/aws/resources.ts';
import { createContext } from '../../../lib/platform/context.ts';
import { createFunctions } from '../../../lib/apps/local/functions.ts';
import { createGateway } from '../../../lib/apps/local/gateway.ts';

/** Lambda and its triggers. A container serves one invocation at a time, and a crash takes its memory with it. */
export class Lambda {
  /** Deliveries to the recorder, which only full batches of slots lead to. */
  recorded = 0;
  /** The messages of the invocations that died. */
  deaths = [];
  /** By run: when a message about the end of an attempt was last handled without a fault, as `{ attempt, time }`. */
  endsHandled = new Map();
  #containers = 0;
  #idle = Object.fromEntries(Object.keys(FUNCTIONS).map((name) => [name, []]));
  #gateway = createGateway(
    Object.fromEntries(Object.keys(FUNCTIONS).map((name) => [name, (event) => this.#invoke(name, event)])),
  );

  constructor(cloud, env, note) {
    const { timeline, dice, weather } = cloud;
    Object.assign(this, { cloud, timeline, dice, weather, env, note });
  }

  start() {
    void this.#tickEachMinute();
    for (const [name, { trigger }] of Object.entries(FUNCTIONS)) {
      if (trigger.kind === 'queue') void this.#poll(name, trigger);
    }
  }

  fetch = async (input, init) => {
    await this.timeline.sleep(this.dice.between(5, 50));
    const reply = await this.#gateway(new Request(input, init));
    if (this.weather.strikes('reply to a client lost')) throw new Error('the reply was lost');
    return reply;
  };

  async #invoke(name, event) {
    const container = this.#idle[name].pop() ?? this.#newContainer(name);
    const { promise: death, reject } = Promise.withResolvers();
    container.die = () => {
      container.dead = true;
      if (event.Records) this.deaths.push(...event.Records.map(({ body }) => JSON.parse(body)));
      this.note?.(container.name, 'dies');
      reject(new Error(`${name} has died`));
    };
    const timeout = this.timeline.at(this.timeline.now() + FUNCTIONS[name].timeoutSeconds * SECOND, container.die);
    try {
      return await Promise.race([death, container.handler(event)]);
    } finally {
      this.timeline.cancel(timeout);
      if (!container.dead) this.#idle[name].push(container);
    }
  }

  #newContainer(name) {
    const container = { name: `${name}-${++this.#containers}`, dead: false };
    const write = (message, { error, ...fields } = {}) =>
      container.dead || this.note?.(container.name, message, JSON.stringify(fields), error?.message ?? '');
    const log = { debug: write, info: write, warn: write, error: write };
    const clients = this.cloud.clientsFor(container);
    const context = createContext(this.env, { clients, clock: this.timeline, log, metrics: NO_METRICS });
    return Object.assign(container, { handler: createFunctions(context)[name] });
  }

  async #tickEachMinute() {
    const { timeline, dice, weather } = this;
    const tickAt = (time) => timeline.at(time, () => void this.#invoke('tick', {}).catch(() => undefined));
    for (let minute = Math.ceil(timeline.now() / MINUTE) * MINUTE; ; minute += MINUTE) {
      await timeline.sleepUntil(minute);
      if (weather.strikes('tick dropped')) continue;
      const time = minute + dice.between(0, MINUTE - 1);
      tickAt(weather.strikes('tick delayed') ? time + dice.between(0, 4 * MINUTE) : time);
      if (weather.strikes('tick doubled')) tickAt(time + dice.between(0, dice.pick([20, 20 * SECOND])));
    }
  }

  async #poll(name, { queue, batchSize }) {
    const { timeline, dice, weather } = this;
    const { queues } = this.cloud;
    const soon = () => timeline.now() + dice.between(0, dice.pick([30, 20 * SECOND]));
    for (;;) {
      const size = dice.pick([batchSize, dice.between(1, batchSize)]);
      const Records = weather.strikes('workers down') ? [] : queues.receive(queue, size);
      if (Records.length === 0) {
        await timeline.sleep(queue === 'builds' ? dice.between(100, 900) : dice.between(SECOND, 3 * SECOND));
        continue;
      }
      const deliver = (batch) => void this.#deliver(name, batch);
      // SQS can hand one message out twice, and can store it twice.
      for (const record of Records.filter(() => weather.strikes('message duplicated'))) {
        const isStored = record.attributes.ApproximateReceiveCount === '1' && dice.chance(0.5);
        timeline.at(soon(), () => (isStored ? queues.add(queue, record.body) : deliver([record])));
      }
      const overtaken = Records.filter(() => weather.strikes('message reordered'));
      for (const record of overtaken) timeline.at(soon(), () => deliver([record]));
      deliver(Records.filter((record) => !overtaken.includes(record)));
    }
  }

  async #deliver(name, Records) {
    if (name === 'recorder') this.recorded += Records.length;
    const reply = Records.length > 0 && (await this.#invoke(name, { Records }).catch(() => undefined));
    if (!reply) return;
    const failed = reply.batchItemFailures.map(({ itemIdentifier }) => itemIdentifier);
    for (const { messageId, body } of Records.filter((record) => !failed.includes(record.messageId))) {
      this.cloud.queues.remove(messageId);
      const { kind, runId, attempt } = JSON.parse(body);
      if (name === 'eventWorker' && kind === 'run-finished' && !(attempt < this.endsHandled.get(runId)?.attempt)) {
        this.endsHandled.set(runId, { attempt, time: this.timeline.now() });
      }
    }
  }
}
