import { CreateTableCommand, DescribeTableCommand, type DynamoDBClient } from '@aws-sdk/client-dynamodb';
import type { CreateTableInput, KeySchemaElement } from '@aws-sdk/client-dynamodb';
import { existsSync } from 'node:fs';
import { readFile, rm, writeFile } from 'node:fs/promises';
import type { Server, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { INDEXES, TABLE, type IndexDeclaration } from '../../platform/aws/resources.ts';
import './dynalite/caches.ts';
import { rebuildIndexes, ROW_FORMAT } from './dynalite/index-rows.ts';
import { dynalite } from './dynalite/internals.ts';
import { listen, refuseBrowsers, type Listening } from './loopback.ts';

export const TABLE_NAME = 'belfry';

export async function startDynamoDb(dataDir?: string): Promise<Listening> {
  const start = (path?: string): Promise<Listening> =>
    listenAndDrain(refuseBrowsers(dynalite({ path, createTableMs: 0 })));
  if (dataDir === undefined) return start();

  // The seal exists only between a clean stop and the next start, and names the indexes that were then complete.
  const [path, seal] = [join(dataDir, 'table'), join(dataDir, 'table.sealed')];
  const definition = JSON.stringify([ROW_FORMAT, tableDefinition()]);
  const sealed = existsSync(seal) && (await readFile(seal, 'utf8')) === definition;
  await rm(seal, { force: true });
  if (!sealed && existsSync(path)) await rebuildIndexes(path, tableDefinition());
  const server = await start(path);
  return { url: server.url, stop: () => server.stop().then(() => writeFile(seal, definition)) };
}

/** dynalite closes its database with its last connection, and a request that is half done then throws uncaught. */
async function listenAndDrain(server: Server): Promise<Listening> {
  const working = new Set<ServerResponse>();
  // The reply's own events will not do: they come early when the client has gone away.
  server.prependListener('request', (request, response) => {
    // Oldest first, and no further than one that is still at work, so that a herd is not scanned for each request.
    for (const other of working) {
      if (!other.writableEnded) break;
      working.delete(other);
    }
    request.once('end', () => working.add(response));
  });
  const listening = await listen(server);
  return {
    url: listening.url,
    async stop() {
      while ([...working].some((response) => !response.writableEnded)) await setTimeout(1);
      await listening.stop();
    },
  };
}

export async function ensureTable(client: DynamoDBClient): Promise<void> {
  await client.send(new CreateTableCommand(tableDefinition())).catch((error: Error) => {
    if (error.name !== 'ResourceInUseException') throw error;
  });
  const describe = new DescribeTableCommand({ TableName: TABLE_NAME });
  while ((await client.send(describe)).Table?.TableStatus !== 'ACTIVE') await setTimeout(5);
}

function tableDefinition(): CreateTableInput & { TableName: string } {
  const indexes = Object.entries<IndexDeclaration>(INDEXES);
  const keySchema = (keys: { partitionKey: string; sortKey: string }): KeySchemaElement[] => [
    { AttributeName: keys.partitionKey, KeyType: 'HASH' },
    { AttributeName: keys.sortKey, KeyType: 'RANGE' },
  ];
  const types = new Map<string, 'S' | 'N'>().set(TABLE.partitionKey, 'S').set(TABLE.sortKey, 'S');
  for (const [, { partitionKey, sortKey }] of indexes) types.set(partitionKey, 'S').set(sortKey, 'N');
  return {
    TableName: TABLE_NAME,
    BillingMode: 'PAY_PER_REQUEST',
    KeySchema: keySchema(TABLE),
    AttributeDefinitions: [...types].map(([AttributeName, AttributeType]) => ({ AttributeName, AttributeType })),
    GlobalSecondaryIndexes: indexes.map(([IndexName, index]) => ({
      IndexName,
      KeySchema: keySchema(index),
      Projection:
        index.include.length > 0
          ? { ProjectionType: 'INCLUDE', NonKeyAttributes: [...index.include] }
          : { ProjectionType: 'KEYS_ONLY' },
    })),
  };
}
