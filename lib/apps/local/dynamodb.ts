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

/** Starts dynalite, a DynamoDB emulator. Without `dataDir`, it keeps its data in memory. */
export async function startDynamoDb(dataDir?: string): Promise<Listening> {
  const start = (path?: string): Promise<Listening> =>
    listenAndDrain(refuseBrowsers(dynalite({ path, createTableMs: 0 })));
  if (dataDir === undefined) return start();

  const path = join(dataDir, 'table');
  // This marker file exists only between a clean stop and the next start, and holds the table's definition. If it is
  // missing or out of date, the indexes may be incomplete and are rebuilt.
  const marker = join(dataDir, 'table.sealed');
  const definition = JSON.stringify([ROW_FORMAT, tableDefinition()]);
  const indexesAreComplete = existsSync(marker) && (await readFile(marker, 'utf8')) === definition;
  await rm(marker, { force: true });
  if (!indexesAreComplete && existsSync(path)) await rebuildIndexes(path, tableDefinition());
  const server = await start(path);
  return { url: server.url, stop: () => server.stop().then(() => writeFile(marker, definition)) };
}

/**
 * Listens, and on `stop` first waits for the requests in progress. dynalite closes its database with its last
 * connection, and a half-finished request would then throw an uncaught error.
 */
async function listenAndDrain(server: Server): Promise<Listening> {
  const inProgress = new Set<ServerResponse>();
  // Responses are checked for `writableEnded`, because their events fire early when the client has disconnected.
  server.prependListener('request', (request, response) => {
    // Drops finished responses from the oldest on, and stops at the first unfinished one, so that a request does not
    // scan the whole set during a herd.
    for (const other of inProgress) {
      if (!other.writableEnded) break;
      inProgress.delete(other);
    }
    request.once('end', () => inProgress.add(response));
  });
  const listening = await listen(server);
  return {
    url: listening.url,
    async stop() {
      while ([...inProgress].some((response) => !response.writableEnded)) await setTimeout(1);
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
