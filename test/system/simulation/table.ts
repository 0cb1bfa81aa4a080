import { createRequire } from 'node:module';
import { MINUTE } from '../../../lib/base/clock.ts';
import { INDEXES } from '../../../lib/platform/aws/resources.ts';
import { storage, validations } from '../../../lib/apps/local/dynalite/internals.ts';

const load = createRequire(import.meta.url);

export const LONGEST_LAG = 2 * MINUTE;

const pick = (item, names) => Object.fromEntries(names.map((name) => [name, item[name]]));
const idOf = ({ pk, sk }) => `${pk.S}\n${sk.S}`;

/** dynalite without its HTTP server, and with a memory of recent writes, from which it can serve a stale index. */
export class LaggingTable {
  #store = storage.create({ createTableMs: 0 });
  #operations = {};
  /** Oldest first. */
  #writes = [];
  /**
   * When each item was `first` and `last` written. For a fire, that is when the API began to show it and its outcome,
   * and `outcomes` are all that it has shown.
   */
  #written = new Map();

  constructor(clock) {
    this.clock = clock;
    const { updateIndexes } = storage;
    storage.updateIndexes = (store, table, before, after, done) => {
      while (this.#writes[0]?.time < clock.now() - LONGEST_LAG) this.#writes.shift();
      if (before ?? after) this.#writes.push({ time: clock.now(), id: idOf(before ?? after), before });
      if (after) {
        const { first = clock.now(), outcomes = new Set() } = this.#written.get(idOf(after)) ?? {};
        this.#written.set(idOf(after), { first, last: clock.now(), outcomes: outcomes.add(after.outcome?.S) });
      }
      updateIndexes(store, table, before, after, done);
    };
  }

  writesOf({ pk, sk }) {
    return this.#written.get(idOf({ pk: { S: pk }, sk: { S: sk } }));
  }

  /** Takes and gives the wire format. Rejects with `{ statusCode, body }`. An index answers as it was `lag` ms ago. */
  async handle(command, input, lag = 0) {
    if (!input.IndexName) return (await this.#act(command, input)).output;
    // Pages are cut here, after the lag is applied, so that a query with a limit is as stale as one without.
    const { Limit = Infinity, ExclusiveStartKey: start, ...whole } = input;
    const { output, checked } = await this.#act(command, whole);
    if (output.LastEvaluatedKey) throw new Error('the simulation cannot delay a query of more than 1 MB');
    const { partitionKey, sortKey } = INDEXES[input.IndexName];
    const direction = input.ScanIndexForward === false ? -1 : 1;
    const compare = (one, other) =>
      direction *
      (one[sortKey].N - other[sortKey].N || Buffer.compare(Buffer.from(idOf(one)), Buffer.from(idOf(other))));
    const Items = this.#asItWas(input.IndexName, checked, output.Items, lag)
      .filter((item) => !start || compare(item, start) > 0)
      .sort(compare)
      .slice(0, Limit);
    if (Items.length < Limit) return { Items };
    return { Items, LastEvaluatedKey: pick(Items.at(-1), ['pk', 'sk', partitionKey, sortKey]) };
  }

  async #act(command, input) {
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
    return { output, checked };
  }

  /** Undoes the writes of the last `lag` milliseconds in a query's answer. */
  #asItWas(index, { _keyCondition }, items, lag) {
    const { partitionKey, sortKey, include } = INDEXES[index];
    const then = new Map();
    const firstUnseen = this.#writes.findLastIndex(({ time }) => time <= this.clock.now() - lag) + 1;
    for (const { id, before } of this.#writes.slice(firstUnseen)) if (!then.has(id)) then.set(id, before);
    const project = (item) => pick(item, ['pk', 'sk', partitionKey, sortKey, ...include]);
    const matches = (item) => item?.[sortKey] && storage.matchesExprFilter(item, _keyCondition.expression);
    return [...items.filter((item) => !then.has(idOf(item))), ...[...then.values()].filter(matches).map(project)];
  }
}
