/** Every resource of an installation, declared once. The stack and the local host both build from this file. */

export const TABLE = {
  partitionKey: 'pk',
  sortKey: 'sk',
  /** The attribute that holds an item's expiry, in Unix seconds. It only cleans up; no logic waits for the deletion. */
  ttl: 'expiresAt',
} as const;

export interface IndexDeclaration {
  /** Always a string. */
  partitionKey: string;
  /** Always a number. */
  sortKey: string;
  /**
   * The attributes that are projected beside the keys. CloudFormation cannot change this list in place, so each
   * attribute is a map, which can gain fields later.
   */
  include: readonly string[];
}

/** All are sparse: an item is in an index only while it has that index's keys. */
export const INDEXES = {
  /** Schedules by their next slot, and unfinished work by its deadline. Sharded. */
  due: { partitionKey: 'dueShard', sortKey: 'dueAt', include: ['timing'] },
  /** Jobs that wait for a runner, oldest first. Sharded. */
  waiting: { partitionKey: 'waitingShard', sortKey: 'waitingSince', include: ['demand'] },
  /** Lists for the API. Keys only, so it is written when an item is created or removed and never in between. */
  listing: { partitionKey: 'listName', sortKey: 'listOrder', include: [] },
} as const satisfies Record<string, IndexDeclaration>;
export type IndexName = keyof typeof INDEXES;

export interface QueueDeclaration {
  /** The environment variable that holds the queue's URL. */
  variable: string;
  visibilitySeconds: number;
  /** Deliveries before a message moves to `deadLetters`. Absent for that queue itself. */
  maxReceives?: number;
}

export const QUEUES = {
  builds: { variable: 'BELFRY_BUILD_QUEUE', visibilitySeconds: 90, maxReceives: 10 },
  records: { variable: 'BELFRY_RECORD_QUEUE', visibilitySeconds: 60, maxReceives: 10 },
  shards: { variable: 'BELFRY_SHARD_QUEUE', visibilitySeconds: 90, maxReceives: 3 },
  events: { variable: 'BELFRY_EVENT_QUEUE', visibilitySeconds: 180, maxReceives: 10 },
  alerts: { variable: 'BELFRY_ALERT_QUEUE', visibilitySeconds: 90, maxReceives: 10 },
  deadLetters: { variable: 'BELFRY_DEAD_LETTER_QUEUE', visibilitySeconds: 90 },
} as const satisfies Record<string, QueueDeclaration>;
export type QueueName = keyof typeof QUEUES;

export interface SecretDeclaration {
  /** The environment variable that holds the secret's id, not its value. */
  variable: string;
  description: string;
  /** Its first value, in place of a generated one. Never change it: a deployment would overwrite what operators saved. */
  initial?: string;
}

/** The installation's own secrets. They are created with it, and kept in Secrets Manager. */
export const SECRETS = {
  admin: { variable: 'BELFRY_ADMIN_SECRET', description: 'The Belfry admin token' },
  encryption: { variable: 'BELFRY_ENCRYPTION_SECRET', description: 'Encrypts the secrets of workflows; never rotate' },
  hosts: { variable: 'BELFRY_HOSTS_SECRET', description: 'The git hosts and their credentials', initial: '{}' },
} as const satisfies Record<string, SecretDeclaration>;
export type SecretName = keyof typeof SECRETS;

/** The environment variables that hold the names of the other resources. */
export const VARIABLES = { table: 'BELFRY_TABLE', bucket: 'BELFRY_BUCKET', bus: 'BELFRY_BUS' } as const;

/** The variable that holds the ARN of the SNS topic for alerts by mail. Local mode has no such topic. */
export const MAIL_TOPIC_VARIABLE = 'BELFRY_MAIL_TOPIC';

/** Starts the key of every object of a cache. These are the only objects that a function deletes. */
export const CACHE_FOLDER = 'caches/';

/** The `source` of every event on the bus. */
export const EVENT_SOURCE = 'belfry';

export type Trigger =
  | { kind: 'minute' }
  /** `maxConcurrency` is for an account with 1,000 concurrent Lambdas. For a smaller one it is scaled down. */
  | { kind: 'queue'; queue: QueueName; batchSize: number; maxConcurrency: number }
  /** An HTTP API route key; payload format 2.0. The most specific route wins. */
  | { kind: 'http'; route: string };

export type TableAction = 'GetItem' | 'BatchGetItem' | 'Query' | 'PutItem' | 'UpdateItem' | 'DeleteItem';
export type BucketAction = 'GetObject' | 'PutObject' | 'ListBucket';

export type MailAction = 'Publish' | 'GetSubscriptionAttributes' | 'Subscribe' | 'Unsubscribe';

export interface FunctionDeclaration {
  /** The file `functions/<entry>.ts`, which exports `createHandler(context)` and, for Lambda, `handler`. */
  entry: string;
  trigger: Trigger;
  timeoutSeconds: number;
  memoryMb: number;
  /** All that its role may do, besides logging and consuming its own queue. A consumer needs BatchGetItem and UpdateItem. */
  may: {
    table: readonly TableAction[];
    bucket?: readonly BucketAction[];
    /** Delete the objects whose keys start with this. */
    deleteUnder?: string;
    send?: readonly QueueName[];
    /** Put events on the bus. */
    publish?: boolean;
    /** What it may do on the topic for alerts by mail. */
    mail?: readonly MailAction[];
    /** Read the account's quota of concurrent Lambdas. */
    readQuota?: boolean;
    readSecrets?: readonly SecretName[];
    writeSecrets?: readonly SecretName[];
  };
}

const READ_WRITE = ['GetItem', 'BatchGetItem', 'Query', 'PutItem', 'UpdateItem'] as const;
const OBJECTS = ['GetObject', 'PutObject'] as const;

export const FUNCTIONS = {
  tick: {
    entry: 'tick',
    trigger: { kind: 'minute' },
    timeoutSeconds: 55,
    memoryMb: 1024,
    may: { table: READ_WRITE, send: ['builds', 'shards', 'alerts'], publish: true },
  },
  shardTick: {
    entry: 'shard-tick',
    trigger: { kind: 'queue', queue: 'shards', batchSize: 1, maxConcurrency: 50 },
    timeoutSeconds: 55,
    memoryMb: 1024,
    may: { table: READ_WRITE, send: ['builds', 'alerts'], publish: true },
  },
  worker: {
    entry: 'worker',
    // The limit is five times what the indexes can take. Without one, a herd that the table throttles would use up the
    // account's concurrency.
    trigger: { kind: 'queue', queue: 'builds', batchSize: 10, maxConcurrency: 200 },
    timeoutSeconds: 60,
    memoryMb: 1024,
    may: {
      table: READ_WRITE,
      bucket: OBJECTS,
      send: ['events', 'records', 'shards', 'alerts'],
      readSecrets: ['hosts'],
      publish: true,
    },
  },
  recorder: {
    entry: 'recorder',
    // A twentieth of the workers, so that in a herd the table's capacity goes to the slots that have yet to start.
    trigger: { kind: 'queue', queue: 'records', batchSize: 10, maxConcurrency: 10 },
    timeoutSeconds: 30,
    memoryMb: 1024,
    may: { table: ['BatchGetItem', 'UpdateItem'], send: ['alerts'], publish: true },
  },
  eventWorker: {
    entry: 'event-worker',
    trigger: { kind: 'queue', queue: 'events', batchSize: 5, maxConcurrency: 100 },
    timeoutSeconds: 120,
    memoryMb: 1024,
    may: {
      table: [...READ_WRITE, 'DeleteItem'],
      bucket: OBJECTS,
      deleteUnder: CACHE_FOLDER,
      send: ['builds', 'alerts'],
      readSecrets: ['encryption', 'hosts'],
      publish: true,
    },
  },
  deadLetters: {
    entry: 'dead-letters',
    trigger: { kind: 'queue', queue: 'deadLetters', batchSize: 10, maxConcurrency: 10 },
    timeoutSeconds: 30,
    memoryMb: 512,
    may: { table: ['GetItem', 'BatchGetItem', 'PutItem', 'UpdateItem'], send: ['alerts'], publish: true },
  },
  notifier: {
    entry: 'notifier',
    // It has a queue to itself, because it waits for receivers that users chose.
    trigger: { kind: 'queue', queue: 'alerts', batchSize: 10, maxConcurrency: 25 },
    timeoutSeconds: 60,
    memoryMb: 512,
    may: {
      table: [...READ_WRITE, 'DeleteItem'],
      readSecrets: ['encryption'],
      mail: ['Publish', 'GetSubscriptionAttributes'],
    },
  },
  api: {
    entry: 'api',
    trigger: { kind: 'http', route: '$default' },
    timeoutSeconds: 29,
    memoryMb: 1024,
    may: {
      table: [...READ_WRITE, 'DeleteItem'],
      bucket: [...OBJECTS, 'ListBucket'],
      send: ['builds', 'events', 'alerts'],
      mail: ['Publish', 'GetSubscriptionAttributes', 'Subscribe', 'Unsubscribe'],
      readSecrets: ['admin', 'encryption', 'hosts'],
      writeSecrets: ['hosts'],
      readQuota: true,
      publish: true,
    },
  },
  webhook: {
    entry: 'webhook',
    trigger: { kind: 'http', route: 'POST /webhooks/{host}' },
    timeoutSeconds: 10,
    memoryMb: 1024,
    may: { table: ['GetItem'], bucket: ['PutObject'], send: ['events'], readSecrets: ['hosts'] },
  },
  runnerService: {
    entry: 'runner-service',
    trigger: { kind: 'http', route: 'ANY /api/actions/{proxy+}' },
    timeoutSeconds: 29,
    memoryMb: 1024,
    may: {
      table: [...READ_WRITE, 'DeleteItem'],
      bucket: [...OBJECTS, 'ListBucket'],
      send: ['builds', 'events'],
      readSecrets: ['encryption', 'hosts'],
    },
  },
} as const satisfies Record<string, FunctionDeclaration>;
export type FunctionName = keyof typeof FUNCTIONS;
