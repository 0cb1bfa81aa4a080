import { CreateTableCommand } from '@aws-sdk/client-dynamodb';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { CreateQueueCommand, DeleteMessageCommand, ReceiveMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { randomBytes } from 'node:crypto';
import { createClients } from '../../../lib/platform/aws/clients.ts';
import { startDynamoDb } from '../../../lib/apps/local/dynamodb.ts';
import { startFront } from '../../../lib/apps/local/front.ts';
import { routeRequests } from '../../../lib/apps/local/gateway.ts';
import { toSqsEvent } from '../../../lib/apps/local/poller.ts';
import { startSecretsManager } from '../../../lib/apps/local/secrets-manager.ts';
import { startSqsAndS3 } from '../../../lib/apps/local/sqs-s3.ts';
import { REGION, Resources } from './assembly.ts';
import { Endpoint } from './endpoint.ts';
import { statementsOf } from './iam.ts';
import { Lambda } from './lambda.ts';

/** A cloud assembly, deployed to loopback. All that its functions can reach is made from its template. */
export class Installation {
  /** By logical id. */
  functions = {};
  /** By logical id. */
  secrets = {};
  clock = { now: () => Date.now() + this.#shift };
  #shift = 0;
  #parts = new AsyncDisposableStack();

  async start({ template, assets }) {
    this.endpoint = this.#own(await new Endpoint().start());
    this.resources = new Resources(template, this.endpoint.url);
    for (const declared of this.resources.all('Lambda::Function')) {
      this.endpoint.roles[declared.id] = statementsOf(this.resources, declared.Role);
      this.functions[declared.id] = this.#own(new Lambda(declared, assets[declared.Code.S3Key], this.endpoint));
    }
    await Promise.all([this.#createStores(), this.#createSecrets()]);
    this.url = this.#own(await startFront(0, this.#createApi(), console)).url;
    this.mappings = this.resources.all('Lambda::EventSourceMapping').map((mapping) => this.#connect(mapping));
  }

  stop = () => this.#parts.disposeAsync();

  /** Sets the clock of every function. Queues go on counting their delays in real time. */
  setTime(time) {
    this.#shift = time - Date.now();
  }

  /** What EventBridge does each minute. */
  async passMinute() {
    const rules = this.resources.all('Events::Rule');
    const due = rules.filter(
      ({ ScheduleExpression, State }) => ScheduleExpression === 'rate(1 minute)' && State === 'ENABLED',
    );
    for (const { Arn } of due.flatMap(({ Targets }) => Targets)) {
      await this.#invoker(Arn, 'events')({ source: 'aws.events', 'detail-type': 'Scheduled Event', detail: {} });
    }
  }

  /** Delivers one batch from each queue that has a visible message. */
  deliver = () => Promise.all(this.mappings.map((deliver) => deliver()));

  #own(part) {
    return this.#parts.adopt(part, () => part.stop());
  }

  async #createStores() {
    const [tables, rest] = [this.#own(await startDynamoDb()).url, this.#own(await startSqsAndS3()).url];
    this.endpoint.emulators = { dynamodb: tables, sqs: rest, s3: rest };
    const { dynamodb, s3, sqs } = createClients({
      secretsManager: rest,
      eventBridge: rest,
      ...this.endpoint.emulators,
    });
    this.sqs = sqs;
    for (const { Ref, ...table } of this.resources.all('DynamoDB::Table')) {
      const { KeySchema, AttributeDefinitions, GlobalSecondaryIndexes, BillingMode } = table;
      const definition = { KeySchema, AttributeDefinitions, GlobalSecondaryIndexes, BillingMode };
      await dynamodb.send(new CreateTableCommand({ TableName: Ref, ...definition }));
    }
    for (const { Ref } of this.resources.all('S3::Bucket')) await s3.send(new CreateBucketCommand({ Bucket: Ref }));
    for (const { QueueName, VisibilityTimeout } of this.resources.all('SQS::Queue')) {
      await sqs.send(new CreateQueueCommand({ QueueName, Attributes: { VisibilityTimeout: `${VisibilityTimeout}` } }));
    }
  }

  /** The emulator has fixed names, so each secret gets one to itself. */
  async #createSecrets() {
    for (const { id, Ref, SecretString, GenerateSecretString } of this.resources.all('SecretsManager::Secret')) {
      this.secrets[id] = SecretString ?? randomBytes(GenerateSecretString.PasswordLength / 2).toString('hex');
      const { url, env } = this.#own(await startSecretsManager(undefined, { admin: this.secrets[id] }));
      this.endpoint.secrets[Ref] = { url, id: env.BELFRY_ADMIN_SECRET };
    }
  }

  #createApi() {
    const integrations = this.resources.all('ApiGatewayV2::Integration');
    const routes = this.resources.all('ApiGatewayV2::Route').map(({ RouteKey, Target }) => {
      const { IntegrationUri, PayloadFormatVersion } = integrations.find(({ Ref }) => Target === `integrations/${Ref}`);
      if (PayloadFormatVersion !== '2.0') throw new Error(`${RouteKey} has payload format ${PayloadFormatVersion}`);
      return [RouteKey, this.#invoker(IntegrationUri, 'apigateway')];
    });
    return routeRequests(Object.fromEntries(routes));
  }

  #invoker(arn, service) {
    const permits = ({ FunctionName, Principal }) => FunctionName === arn && Principal === `${service}.amazonaws.com`;
    if (!this.resources.all('Lambda::Permission').some(permits)) throw new Error(`${service} may not invoke ${arn}`);
    return (event) => this.functions[arn.split(':').at(-1)].invoke(event, this.#shift);
  }

  /** Lambda polls with the function's own role. */
  #connect({ EventSourceArn, FunctionName, BatchSize, FunctionResponseTypes = [] }) {
    const QueueUrl = this.resources.all('SQS::Queue').find(({ Arn }) => Arn === EventSourceArn).Ref;
    const credentials = { accessKeyId: FunctionName, secretAccessKey: 'for-tests' };
    const sqs = new SQSClient({ endpoint: this.endpoint.url, region: REGION, credentials, defaultsMode: 'standard' });
    const receive = { QueueUrl, MaxNumberOfMessages: BatchSize, MessageSystemAttributeNames: ['All'] };
    return async () => {
      const { Messages = [] } = await sqs.send(new ReceiveMessageCommand(receive));
      if (Messages.length === 0) return;
      const result = await this.functions[FunctionName].invoke(toSqsEvent(EventSourceArn, Messages), this.#shift);
      const failed = FunctionResponseTypes.includes('ReportBatchItemFailures') ? result.batchItemFailures : [];
      for (const { MessageId, ReceiptHandle } of Messages) {
        if (failed.some(({ itemIdentifier }) => itemIdentifier === MessageId)) continue;
        await sqs.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
      }
    };
  }
}
