/** Patches how dynalite stores the rows of an index, and rebuilds indexes after a crash. */
import { promisify } from 'node:util';
import { storage, type DynaliteTable } from './internals.ts';

/** Raise it when the keys of rows change, so that a data folder's indexes are rebuilt. */
export const ROW_FORMAT = 2;

// dynalite tells rows with equal index keys apart by 24 bits of a hash. Of 10,000 schedules due at midnight, one would
// often overwrite another's row, and that one would never fire again. So each row's key gets its item's whole key.
const { createIndexKey } = storage;
storage.createIndexKey = (item, table, schema) => createIndexKey(item, table, schema) + storage.createKey(item, table);
storage.updateIndexes = (store, table, before, after, done) => {
  const item = after ?? before;
  if (!item) return done();
  const { puts, deletes } = storage.getIndexActions(table.GlobalSecondaryIndexes ?? [], before, after, table);
  const byIndex = Map.groupBy([...deletes, ...puts], ({ index }) => index);
  let pending = byIndex.size;
  if (pending === 0) return done();
  const suffix = storage.createKey(item, table);
  let firstError: Error | null | undefined;
  for (const [index, rows] of byIndex) {
    const changes = rows.map(({ key, item: value }) => ({ type: value ? 'put' : 'del', key: key + suffix, value }));
    store.getIndexDb('Global', table.TableName, index).batch(changes, (error) => {
      firstError ??= error;
      pending--;
      if (pending === 0) done(firstError);
    });
  }
};

/**
 * Rebuilds every index from the items. dynalite writes an item and its index rows separately, so a kill can leave a row
 * missing, and that row's schedule would never fire again. The table's description is deleted too, so that
 * `ensureTable` writes it again with any new index.
 */
export async function rebuildIndexes(path: string, table: DynaliteTable & { TableName: string }): Promise<void> {
  const store = storage.create({ path });
  const index = promisify(storage.updateIndexes.bind(storage));
  await store.db.open();
  try {
    for (const prefix of ['index-', 'table~']) await store.db.clear({ gte: prefix, lt: `${prefix}\xff` });
    for await (const item of store.getItemDb(table.TableName).createValueStream({}))
      await index(store, table, null, item);
  } finally {
    await store.db.close();
  }
}
