import { buildApp } from 'fauxqs';
import { findPackageJSON } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { QUEUES, type QueueDeclaration, type QueueName } from '../../platform/aws/resources.ts';
import { listen, refuseBrowsers, type Listening } from './loopback.ts';

export const BUCKET_NAME = 'belfry';

type Stores = NonNullable<NonNullable<Parameters<typeof buildApp>[0]>['stores']>;
type Persistence = NonNullable<Stores['sqsStore']['persistence']>;

/** fauxqs finds a queue by the last part of its URL, so the URL can stay the same whatever port it listens on. */
export function queueUrl(name: QueueName): string {
  return `http://127.0.0.1/000000000000/${name}`;
}

export function queueArn(name: QueueName): string {
  return `arn:aws:sqs:us-east-1:000000000000:${name}`;
}

/** Starts fauxqs, which emulates both SQS and S3, with every declared queue and the bucket. */
export async function startSqsAndS3(dataDir?: string): Promise<Listening> {
  const stores: Stores = {
    sqsStore: await constructInternal('sqs/sqsStore.js', 'SqsStore'),
    snsStore: await constructInternal('sns/snsStore.js', 'SnsStore'),
    s3Store: await constructInternal('s3/s3Store.js', 'S3Store'),
  };
  // fauxqs picks among the visible messages at random. Always picking the first delivers the oldest first.
  stores.sqsStore.random = () => 0;
  const persistence = dataDir === undefined ? undefined : await restore(stores, join(dataDir, 'queues-and-bucket'));
  for (const name of Object.keys(QUEUES) as QueueName[]) {
    const queue =
      stores.sqsStore.getQueueByName(name) ?? stores.sqsStore.createQueue(name, queueUrl(name), queueArn(name));
    queue.setAttributes(queueAttributes(QUEUES[name]));
  }
  if (!stores.s3Store.hasBucket(BUCKET_NAME)) stores.s3Store.createBucket(BUCKET_NAME);

  const app = buildApp({ logger: false, stores });
  await app.ready();
  const server = await listen(refuseBrowsers(app.server));
  return {
    url: server.url,
    async stop() {
      await server.stop();
      await app.close();
      persistence?.close();
    },
  };
}

function queueAttributes({ visibilitySeconds, maxReceives }: QueueDeclaration): Record<string, string> {
  const redrive = { deadLetterTargetArn: queueArn('deadLetters'), maxReceiveCount: maxReceives };
  return { VisibilityTimeout: String(visibilitySeconds), RedrivePolicy: maxReceives ? JSON.stringify(redrive) : '' };
}

async function restore({ sqsStore, snsStore, s3Store }: Stores, dir: string): Promise<Persistence> {
  const persistence = await constructInternal<Persistence>('persistence.js', 'PersistenceManager', dir);
  // Load first: a store that already persists would write each queue anew, which deletes its messages.
  persistence.load(sqsStore, snsStore, s3Store);
  s3Store.persistence = persistence;
  sqsStore.persistence = persistence;
  for (const queue of sqsStore.allQueues()) {
    queue.persistence = persistence;
    const { maxReceives = Infinity }: Partial<QueueDeclaration> = QUEUES[queue.name as QueueName] ?? {};
    for (const held of queue.inflightMessages.values()) {
      // The worker that held this message died with the last process, so the message becomes visible at once.
      held.visibilityDeadline = 0;
      // In one process, a crash caused by any message interrupts them all, so it must not use up a message's last
      // delivery. The queue consumer still dead-letters a message that keeps causing crashes.
      held.message.approximateReceiveCount = Math.min(held.message.approximateReceiveCount, maxReceives - 1);
    }
  }
  return persistence;
}

/**
 * Constructs a class that fauxqs does not export. Its own launcher cannot be used, because it listens on every
 * interface.
 */
async function constructInternal<T>(file: string, name: string, ...args: unknown[]): Promise<T> {
  const root = dirname(findPackageJSON('fauxqs', import.meta.url) ?? '');
  const module = (await import(pathToFileURL(join(root, 'dist', file)).href)) as Record<string, unknown>;
  return new (module[name] as new (...args: unknown[]) => T)(...args);
}
