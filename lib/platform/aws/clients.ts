import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { EventBridgeClient } from '@aws-sdk/client-eventbridge';
import { S3Client } from '@aws-sdk/client-s3';
import { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { SNSClient } from '@aws-sdk/client-sns';
import { SQSClient } from '@aws-sdk/client-sqs';
import { SECOND } from '../../base/clock.ts';
import { failWhenStalled } from './stalls.ts';

export interface Clients {
  dynamodb: DynamoDBClient;
  sqs: SQSClient;
  s3: S3Client;
  secretsManager: SecretsManagerClient;
  eventBridge: EventBridgeClient;
  sns: SNSClient;
}

/** The URL of each service's emulator. */
export type Endpoints = Record<keyof Clients, string>;

export interface ClientOptions {
  /**
   * Set this when the emulators run in this process, to turn the timeouts off. A reply is then late only because the
   * process is busy or suspended, so a timeout would only repeat a request that has not been lost.
   */
  inProcess?: boolean;
}

/** The SDK makes three attempts, and three of these timeouts fit into the webhook function's 10 seconds. */
const STALL_TIMEOUT = 2 * SECOND;
/** By default the SDK waits for ever. S3 gets these timeouts but no stall timeout, since an object can take long. */
const TIMEOUTS = { connectionTimeout: 2 * SECOND, requestTimeout: 25 * SECOND, throwOnRequestTimeout: true };

/** Without `endpoints`, as on Lambda, the SDK finds its own region and credentials. With them it uses dummy ones. */
export function createClients(endpoints?: Endpoints, { inProcess = false }: ClientOptions = {}): Clients {
  const config = (service: keyof Clients): object => ({
    requestHandler: {
      ...(!inProcess && TIMEOUTS),
      // Waiting for a free socket counts as connecting, so a cap would fail a herd's calls. Callers bound their own.
      httpAgent: { maxSockets: Infinity },
      httpsAgent: { maxSockets: Infinity },
    },
    ...(endpoints && {
      endpoint: endpoints[service],
      region: 'us-east-1',
      credentials: { accessKeyId: 'local', secretAccessKey: 'local' },
      defaultsMode: 'standard',
    }),
  });
  const stallChecked = {
    dynamodb: new DynamoDBClient({ ...config('dynamodb'), cacheMiddleware: true }),
    sqs: new SQSClient({ ...config('sqs'), useQueueUrlAsEndpoint: false }),
    secretsManager: new SecretsManagerClient(config('secretsManager')),
    eventBridge: new EventBridgeClient(config('eventBridge')),
    sns: new SNSClient(config('sns')),
  };
  if (!inProcess)
    for (const client of Object.values(stallChecked)) failWhenStalled(client.config.requestHandler, STALL_TIMEOUT);
  return { ...stallChecked, s3: new S3Client({ ...config('s3'), forcePathStyle: endpoints !== undefined }) };
}
