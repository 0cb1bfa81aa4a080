import { createRequire } from 'node:module';
import { INDEXES } from '../../lib/aws/resources.ts';
import { MINUTE } from '../../lib/clock.ts';
import { storage, validations } from '../../lib/local/dynalite/internals.ts';

const load = createRequire(import.meta.url);

export const LONGEST_LAG = 2 * MINUTE;

const idOf = ({ pk, sk }) => `${pk.S}\n${sk.S}`;

/** dynalite without its HTTP server, and with a memory of recent writes, from which it can serve a stale index. */
export class LaggingTable {
  #store = storage.create({ createTableMs: 0 });
  #operations = {};
  /** Oldest first. */
  #writes = [];

  constructor(clock) {
    this.clock = clock;
    const { updateIndexes } = storage;
    storage.updateIndexes = (store, table, before, after, done) => {
      while (this.#writes[0]?.time < clock.now() - LONGEST_LAG) this.#writes.shift();
      if (before ?? after) this.#writes.push({ time: clock.now(), id: idOf(before ?? after), before });
      updateIndexes(store, table, before, after, done);
    };
  }

  /** Takes and gives the wire format. Rejects with `{ statusCode, body }`. */
  async handle(command, input, lag = 0) {
    const name = validations.toLowerFirst(command);
    const [rules, act] = (this.#operations[name] ??= [
      load(`dynalite/validations/${name}.js`),
      load(`dynalite/actions/${name}.js`),
    ]);
    const checked = validations.checkTypes(input, rules.types);
    validations.checkValidations(checked, rules.types, rules.custom, this.#store);
    const output = await new Promise((resolve, reject) =>
      act(this.#store, checked, (error, result) => (error ? reject(error) : resolve(result))),
    );
    const isWhole = output.Items && !output.LastEvaluatedKey && !input.ExclusiveStartKey;
    return lag > 0 && isWhole ? { ...output, Items: this.#asItWas(input, checked, output.Items, lag) } : output;
  }

  /** Undoes the writes of the last `lag` milliseconds in a query's answer. */
  #asItWas({ IndexName, ScanIndexForward = true }, { _keyCondition }, items, lag) {
    const { partitionKey, sortKey, include } = INDEXES[IndexName];
    const then = new Map();
    for (const { time, id, before } of this.#writes) {
      if (time > this.clock.now() - lag && !then.has(id)) then.set(id, before);
    }
    const project = (item) =>
      Object.fromEntries(['pk', 'sk', partitionKey, sortKey, ...include].map((name) => [name, item[name]]));
    const matches = (item) => item?.[sortKey] && storage.matchesExprFilter(item, _keyCondition.expression);
    return [...items.filter((item) => !then.has(idOf(item))), ...[...then.values()].filter(matches).map(project)].sort(
      (one, other) => (one[sortKey].N - other[sortKey].N) * (ScanIndexForward ? 1 : -1),
    );
  }
}
