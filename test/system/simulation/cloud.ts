import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { SECOND } from '../../../lib/base/clock.ts';
import { createClients } from '../../../lib/platform/aws/clients.ts';
import { ensureTable } from '../../../lib/apps/local/dynamodb.ts';
import { startEmulators } from '../../../lib/apps/local/emulators.ts';
import { limitBreaches } from '../../support/aws-limits.ts';
import { VirtualQueues } from '../../support/virtual-queues.ts';
import { LaggingTable, LONGEST_LAG } from './table.ts';

export const ADMIN_TOKEN = 'admin-token-for-the-simulation';

/** They add headers that nothing here reads, at a good part of a call's cost. */
const UNHEEDED = ['httpSigningMiddleware', 'getUserAgentMiddleware', 'recursionDetectionMiddleware'];

/** Alerts are so few that the usual chance of a crash would seldom strike the writes that store and raise one. */
const RAISES_ALERT = /#unsentAlerts|#raisedAt/;

const json = (statusCode, value) => ({ statusCode, headers: {}, body: Buffer.from(JSON.stringify(value)) });
const textOf = ({ body = '' }) => (typeof body === 'string' ? body : new TextDecoder().decode(body));
const broken = (code) => Object.assign(new Error(`the connection broke: ${code}`), { code });

/** AWS as the SDK meets it: faults strike below the clients, so their own retries run. */
export class Cloud {
  calls = 0;
  /** A request that AWS would refuse is a bug, and no retry may hide it. */
  refusals = [];

  constructor(timeline, dice, weather, note) {
    Object.assign(this, { timeline, dice, weather, note });
  }

  /** Call it while timers are still real. The bucket and the secrets are those of local mode, on loopback. */
  async start() {
    this.emulators = await startEmulators({ secrets: { admin: ADMIN_TOKEN } });
    this.loopback = createClients(this.emulators.endpoints).s3.config.requestHandler;
    this.table = new LaggingTable(this.timeline);
    this.queues = new VirtualQueues(this.timeline, this.emulators.env);
    this.queues.refuse = () => this.weather.strikes('batch entry failed');
    await ensureTable(this.#clients((service, request) => this.#serve(service, request)).dynamodb);
  }

  /** For one Lambda container, which has `dead` and `die()`. */
  clientsFor(container) {
    return this.#clients(async (service, request) => {
      const { timeline, dice, weather } = this;
      const latency = () => (weather.strikes('call stalled') ? dice.between(SECOND, 12 * SECOND) : dice.between(1, 8));
      const stopIfDead = (fault) => {
        if (!container.dead && weather.strikes(fault)) container.die();
        if (container.dead) throw new Error('the process has died');
      };
      const land = (delay) =>
        timeline.instantly(delay, async () => {
          const response = await this.#serve(service, request);
          this.note?.(
            container.name,
            request.headers['x-amz-target'] ?? request.path,
            textOf(request),
            response.statusCode,
          );
          return response;
        });

      stopIfDead('crash before a call');
      if (weather.strikes('call throttled')) {
        await timeline.sleep(latency());
        return service === 's3'
          ? { ...json(503, 0), body: Readable.from([]) }
          : json(400, { __type: 'ThrottlingException' });
      }
      if (weather.strikes('call landed after its caller gave up')) {
        void land(dice.between(0, 5 * SECOND));
        throw broken('ETIMEDOUT');
      }
      const response = await land(latency());
      await timeline.sleep(latency());
      stopIfDead('crash after a call');
      if (RAISES_ALERT.test(textOf(request))) stopIfDead('crash while raising an alert');
      if (weather.strikes('reply to a call lost')) throw broken('ECONNRESET');
      return response;
    });
  }

  #clients(send) {
    const clients = createClients(this.emulators.endpoints);
    for (const [service, client] of Object.entries(clients)) {
      client.config.requestHandler = { handle: async (request) => ({ response: await send(service, request) }) };
      for (const name of UNHEEDED) client.middlewareStack.remove(name);
    }
    return clients;
  }

  async #serve(service, request) {
    const { weather } = this;
    this.calls++;
    if (service === 's3' || service === 'secretsManager') {
      const { response } = await this.loopback.handle(request);
      delete response.headers.date;
      return { ...response, body: Readable.from([await buffer(response.body)]) };
    }
    const command = request.headers['x-amz-target'].split('.')[1];
    const input = JSON.parse(textOf(request));
    for (const breach of limitBreaches({ service, command, input })) this.refusals.push(`refused: ${breach}`);
    if (service === 'sqs') return json(200, this.queues.handle(command, input));
    if (service === 'eventBridge') {
      const answer = () =>
        weather.strikes('batch entry failed') ? { ErrorCode: 'InternalFailure' } : { EventId: 'e' };
      return json(200, { Entries: input.Entries.map(answer) });
    }
    try {
      const output = await this.table.handle(command, input, input.IndexName ? this.#indexLag() : 0);
      return json(200, command === 'BatchGetItem' ? this.#failPart(input, output) : output);
    } catch (error) {
      if (!error.body?.__type.endsWith('ConditionalCheckFailedException')) {
        this.refusals.push(`refused: ${command}: ${error.body?.message ?? error.stack}`);
      }
      return json(400, error.body ?? {});
    }
  }

  /** An index is never quite current, even in calm weather. A replica can be further behind, and so can the whole index. */
  #indexLag() {
    const { weather, dice } = this;
    if (weather.strikes('index delayed')) return LONGEST_LAG;
    return dice.between(1, weather.strikes('index read stale') ? LONGEST_LAG : SECOND);
  }

  #failPart({ RequestItems }, output) {
    const [[table, { Keys, ...options }]] = Object.entries(RequestItems);
    // DynamoDB answers for at least one key, or throttles the whole call.
    const left = Keys.slice(1).filter(() => this.weather.strikes('batch entry failed'));
    if (left.length === 0) return output;
    const wasRead = (item) => !left.some(({ pk, sk }) => pk.S === item.pk.S && sk.S === item.sk.S);
    return {
      Responses: { [table]: output.Responses[table].filter(wasRead) },
      UnprocessedKeys: { [table]: { ...options, Keys: left } },
    };
  }
}
