import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { createClients, type Endpoints } from '../../platform/aws/clients.ts';
import { QUEUES, VARIABLES, type QueueName, type SecretName } from '../../platform/aws/resources.ts';
import { ensureTable, startDynamoDb, TABLE_NAME } from './dynamodb.ts';
import { appendEvent, BUS_NAME, startEventBridge, type BusEvent } from './event-bridge.ts';
import { startSecretsManager } from './secrets-manager.ts';
import { BUCKET_NAME, queueUrl, startSqsAndS3 } from './sqs-s3.ts';

export interface EmulatorOptions {
  /** Without one, everything is kept in memory. */
  dataDir?: string;
  /** Used instead of the generated values, and never written to disk. */
  secrets?: Partial<Record<SecretName, string>>;
  /** Called with each event that is put on the bus. */
  onEvent?: (event: BusEvent) => void;
}

export interface Emulators {
  endpoints: Endpoints;
  /** The variables that the stack would give a function. */
  env: Record<string, string>;
  stop(): Promise<void>;
}

/** Starts an emulator of each AWS service on loopback, with every resource that `resources.ts` declares. */
export async function startEmulators({ dataDir, secrets, onEvent }: EmulatorOptions = {}): Promise<Emulators> {
  if (dataDir !== undefined) await mkdir(dataDir, { recursive: true, mode: 0o700 });
  await using starting = new AsyncDisposableStack();
  const dynamodb = starting.adopt(await startDynamoDb(dataDir), (server) => server.stop());
  const sqsAndS3 = starting.adopt(await startSqsAndS3(dataDir), (server) => server.stop());
  const vault = starting.adopt(await startSecretsManager(dataDir, secrets), (server) => server.stop());
  const receive = (event: BusEvent): void => {
    if (dataDir !== undefined) appendEvent(join(dataDir, 'events.jsonl'), event);
    onEvent?.(event);
  };
  const bus = starting.adopt(await startEventBridge(receive), (server) => server.stop());
  const endpoints = {
    dynamodb: dynamodb.url,
    sqs: sqsAndS3.url,
    s3: sqsAndS3.url,
    secretsManager: vault.url,
    eventBridge: bus.url,
    sns: sqsAndS3.url,
  };
  await ensureTable(createClients(endpoints, { inProcess: true }).dynamodb);

  const env: Record<string, string> = {
    [VARIABLES.table]: TABLE_NAME,
    [VARIABLES.bucket]: BUCKET_NAME,
    [VARIABLES.bus]: BUS_NAME,
    ...vault.env,
  };
  for (const name of Object.keys(QUEUES) as QueueName[]) env[QUEUES[name].variable] = queueUrl(name);
  const started = starting.move();
  return { endpoints, env, stop: () => started.disposeAsync() };
}
