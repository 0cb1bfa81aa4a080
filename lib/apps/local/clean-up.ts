import { paginateScan } from '@aws-sdk/client-dynamodb';
import { DeleteObjectCommand, paginateListObjectsV2 } from '@aws-sdk/client-s3';
import { toSeconds } from '../../base/clock.ts';
import type { Clients } from '../../platform/aws/clients.ts';
import { TABLE } from '../../platform/aws/resources.ts';
import { Table } from '../../platform/aws/table.ts';
import { TABLE_NAME } from './dynamodb.ts';
import { BUCKET_NAME } from './sqs-s3.ts';

/** Does the work of the table's time to live and the bucket's lifecycle rule, which the emulators lack. */
export async function cleanUp(clients: Clients, now: number, retention: number, signal?: AbortSignal): Promise<void> {
  const table = new Table(clients.dynamodb, TABLE_NAME);
  const scan = {
    TableName: TABLE_NAME,
    FilterExpression: '#ttl < :now',
    ExpressionAttributeNames: { '#ttl': TABLE.ttl },
    ExpressionAttributeValues: { ':now': { N: String(toSeconds(now)) } },
  };
  // The delete checks the expiry again, since an item's life may be extended after the scan has seen it.
  const stillExpired = { if: `#${TABLE.ttl} < :now`, values: { now: toSeconds(now) } };
  for await (const { Items = [] } of paginateScan({ client: clients.dynamodb, pageSize: 200 }, scan)) {
    if (signal?.aborted) return;
    for (const { pk, sk } of Items) await table.delete({ pk: pk?.S ?? '', sk: sk?.S ?? '' }, stillExpired);
  }
  for await (const { Contents = [] } of paginateListObjectsV2({ client: clients.s3 }, { Bucket: BUCKET_NAME })) {
    if (signal?.aborted) return;
    for (const { Key, LastModified } of Contents) {
      if (Number(LastModified) < now - retention) {
        await clients.s3.send(new DeleteObjectCommand({ Bucket: BUCKET_NAME, Key }));
      }
    }
  }
}
