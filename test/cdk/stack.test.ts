import { App, Stack } from 'aws-cdk-lib';
import { Match, Template } from 'aws-cdk-lib/assertions';
import { describe, expect, it } from 'vitest';
import { FUNCTIONS, INDEXES, QUEUES, SECRETS, VARIABLES } from '../../lib/platform/aws/resources.ts';
import { readSettings } from '../../lib/platform/settings.ts';
import { Belfry, BelfryStack, settingsFromEnvironment } from '../../cdk/index.ts';

const env = { BELFRY_MIN_INTERVAL: ' 15m ', BELFRY_RETENTION: '36h', BELFRY_ADMIN_TOKEN: 'not-for-templates' };
const app = new App({ builtinCloudFormationValidation: false });
const stack = new BelfryStack(app, 'Belfry', { belfry: settingsFromEnvironment(env) });
const template = Template.fromStack(stack);
const { storage, queues, secrets, bus, mailTopic, handlers } = stack.belfry;

const logicalId = (construct) => stack.resolve(stack.getLogicalId(construct.node.defaultChild));
const propertiesOf = (construct) => template.toJSON().Resources[logicalId(construct)].Properties;
const all = (type) => Object.values(template.findResources(type)).map((resource) => resource.Properties);

describe('data', () => {
  // A changed id makes CloudFormation replace the resource with an empty one. Add rows; never edit one.
  it.each([
    ['BelfryStorageTable04C6F236', 'AWS::DynamoDB::Table', 'Retain'],
    ['BelfryStorageBucket66A5CA35', 'AWS::S3::Bucket', 'RetainExceptOnCreate'],
    ['BelfrySecretsAdminB483C17D', 'AWS::SecretsManager::Secret', 'RetainExceptOnCreate'],
    ['BelfrySecretsEncryption6F3B690E', 'AWS::SecretsManager::Secret', 'RetainExceptOnCreate'],
    ['BelfrySecretsHostsF08C3138', 'AWS::SecretsManager::Secret', 'RetainExceptOnCreate'],
    ['BelfryQueuesEvents53A5DDEE', 'AWS::SQS::Queue', 'Delete'],
    ['BelfryQueuesBuilds173DF159', 'AWS::SQS::Queue', 'Delete'],
    ['BelfryQueuesShardsDC9BBD93', 'AWS::SQS::Queue', 'Delete'],
    ['BelfryQueuesDeadLetters7A2BB7FF', 'AWS::SQS::Queue', 'Delete'],
    ['BelfryApiHttpF2498315', 'AWS::ApiGatewayV2::Api', undefined],
  ])('%s keeps its logical id and what happens to it on destroy', (id, type, policy) => {
    const { Type, DeletionPolicy, UpdateReplacePolicy } = template.toJSON().Resources[id] ?? {};
    expect([Type, DeletionPolicy, UpdateReplacePolicy]).toEqual([type, policy, policy?.replace('ExceptOnCreate', '')]);
  });

  it('leaves nothing behind after a failed first deployment, except the table that cannot be deleted', () => {
    const kept = Object.values(template.toJSON().Resources).filter(({ DeletionPolicy }) => DeletionPolicy === 'Retain');
    expect(kept.map(({ Type }) => Type)).toEqual(['AWS::DynamoDB::Table']);
    template.allResources('AWS::Logs::LogGroup', {
      DeletionPolicy: 'RetainExceptOnCreate',
      UpdateReplacePolicy: 'Retain',
    });
  });

  it('protects the table and gives it the declared indexes', () => {
    const table = propertiesOf(storage.table);
    expect(table).toMatchObject({
      BillingMode: 'PAY_PER_REQUEST',
      DeletionProtectionEnabled: true,
      PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
      SSESpecification: { SSEEnabled: true },
      TimeToLiveSpecification: { AttributeName: 'expiresAt', Enabled: true },
    });
    expect(table.AttributeDefinitions).toContainEqual({ AttributeName: 'dueAt', AttributeType: 'N' });
    expect(
      table.GlobalSecondaryIndexes.map(({ IndexName, KeySchema: [hash, range], Projection }) => [
        IndexName,
        { partitionKey: hash.AttributeName, sortKey: range.AttributeName, include: Projection.NonKeyAttributes ?? [] },
      ]),
    ).toEqual(Object.entries(INDEXES));
  });

  it('keeps objects private, and for a week longer than the retention', () => {
    expect(propertiesOf(storage.bucket)).toMatchObject({
      PublicAccessBlockConfiguration: { BlockPublicPolicy: true, BlockPublicAcls: true, RestrictPublicBuckets: true },
      LifecycleConfiguration: { Rules: [{ ExpirationInDays: 9, Status: 'Enabled' }] },
    });
  });

  it('generates the admin token, and leaves out the one in the environment', () => {
    expect(propertiesOf(secrets.byName.admin).GenerateSecretString).toEqual({
      PasswordLength: 48,
      ExcludePunctuation: true,
    });
    expect(JSON.stringify(template.toJSON())).not.toContain(env.BELFRY_ADMIN_TOKEN);
  });

  // CloudFormation writes the value again whenever this property changes.
  it('starts with no hosts, and lets only the API change them', () => {
    expect(propertiesOf(secrets.byName.hosts)).toEqual({ Description: SECRETS.hosts.description, SecretString: '{}' });
    expect(Object.keys(FUNCTIONS).filter((name) => FUNCTIONS[name].may.writeSecrets)).toEqual(['api']);
  });

  it.each(Object.entries(QUEUES))('gives the %s queue encryption and a way out', (name, declared) => {
    const queue = propertiesOf(queues.byName[name]);
    expect(queue).toMatchObject({ SqsManagedSseEnabled: true, VisibilityTimeout: declared.visibilitySeconds });
    if (name === 'deadLetters') expect(queue.MessageRetentionPeriod).toBe(14 * 86_400);
    else {
      expect(queue.RedrivePolicy).toEqual({
        deadLetterTargetArn: stack.resolve(queues.byName.deadLetters.queueArn),
        maxReceiveCount: declared.maxReceives,
      });
    }
  });
});

describe.each(Object.entries(FUNCTIONS))('the %s function', (name, { trigger, may, timeoutSeconds }) => {
  const handler = handlers[name];

  it('runs on Node 24 and Arm, with the settings and the name of every resource', () => {
    const { Environment, ...properties } = propertiesOf(handler.function);
    expect(properties).toMatchObject({ Runtime: 'nodejs24.x', Architectures: ['arm64'], Timeout: timeoutSeconds });
    expect(readSettings(Environment.Variables)).toEqual(readSettings(env));
    const declared = [...Object.values(QUEUES), ...Object.values(SECRETS)].map(({ variable }) => variable);
    expect(Object.keys(Environment.Variables)).toEqual(
      expect.arrayContaining([...declared, ...Object.values(VARIABLES)]),
    );
  });

  it('may do what it declares and no more', () => {
    const { Policies, ManagedPolicyArns } = propertiesOf(handler.function.role);
    const pairs = (actions, resources) =>
      [actions].flat().flatMap((action) => [resources].flat().map((on) => JSON.stringify([action, stack.resolve(on)])));
    const { table, bucket } = storage;
    const consume = ['ReceiveMessage', 'DeleteMessage', 'GetQueueAttributes', 'ChangeMessageVisibility'];
    const expected = [
      pairs(['logs:CreateLogStream', 'logs:PutLogEvents'], handler.logGroup.logGroupArn),
      may.table.map((action) => pairs(`dynamodb:${action}`, table.tableArn)),
      may.table.includes('Query')
        ? Object.keys(INDEXES).map((index) => pairs('dynamodb:Query', `${table.tableArn}/index/${index}`))
        : [],
      (may.bucket ?? []).map((action) => pairs(`s3:${action}`, bucket.bucketArn + (/Object/.test(action) ? '/*' : ''))),
      may.deleteUnder ? pairs('s3:DeleteObject', `${bucket.bucketArn}/${may.deleteUnder}*`) : [],
      (may.send ?? []).map((queue) => pairs('sqs:SendMessage', queues.byName[queue].queueArn)),
      (may.readSecrets ?? []).map((id) => pairs('secretsmanager:GetSecretValue', secrets.byName[id].secretArn)),
      (may.writeSecrets ?? []).map((id) =>
        pairs(
          ['secretsmanager:PutSecretValue', 'secretsmanager:UpdateSecretVersionStage'],
          secrets.byName[id].secretArn,
        ),
      ),
      may.publish ? pairs('events:PutEvents', bus.eventBusArn) : [],
      (may.mail ?? []).map((action) => pairs(`sns:${action}`, mailTopic.topicArn)),
      may.readQuota ? pairs('lambda:GetAccountSettings', '*') : [],
      trigger.queue ? consume.map((action) => pairs(`sqs:${action}`, queues.byName[trigger.queue].queueArn)) : [],
    ];
    const statements = Policies.flatMap(({ PolicyDocument }) => PolicyDocument.Statement);
    expect(statements.flatMap(({ Action, Resource }) => pairs(Action, Resource)).sort()).toEqual(
      expected.flat(2).sort(),
    );
    expect(ManagedPolicyArns).toBeUndefined();
    template.resourceCountIs('AWS::IAM::Policy', 0);
  });

  it('is connected to its trigger', () => {
    const arn = stack.resolve(handler.function.functionArn);
    if (trigger.kind === 'minute') {
      template.hasResourceProperties('AWS::Events::Rule', {
        ScheduleExpression: 'rate(1 minute)',
        Targets: [Match.objectLike({ Arn: arn })],
      });
    } else if (trigger.kind === 'queue') {
      template.hasResourceProperties('AWS::Lambda::EventSourceMapping', {
        FunctionName: stack.resolve(handler.function.functionName),
        EventSourceArn: stack.resolve(queues.byName[trigger.queue].queueArn),
        BatchSize: trigger.batchSize,
        FunctionResponseTypes: ['ReportBatchItemFailures'],
        MaximumBatchingWindowInSeconds: Match.absent(),
      });
      // Lambda refuses the mapping otherwise.
      expect(QUEUES[trigger.queue].visibilitySeconds).toBeGreaterThanOrEqual(timeoutSeconds);
    } else {
      const route = all('AWS::ApiGatewayV2::Route').find(({ RouteKey }) => RouteKey === trigger.route);
      const integration = template.toJSON().Resources[route.Target['Fn::Join'][1][1].Ref];
      expect(integration.Properties).toMatchObject({ IntegrationUri: arn, PayloadFormatVersion: '2.0' });
    }
  });
});

describe('the API', () => {
  it('is throttled and logged', () => {
    template.hasResourceProperties('AWS::ApiGatewayV2::Stage', {
      StageName: '$default',
      DefaultRouteSettings: { ThrottlingRateLimit: 1000, ThrottlingBurstLimit: 1000 },
      AccessLogSettings: { Format: Match.stringLikeRegexp('context.status') },
    });
  });

  it('logs under the prefix that needs no resource policy, with a name that no earlier installation has', () => {
    const api = { Ref: logicalId(stack.belfry.api.httpApi) };
    expect(propertiesOf(stack.belfry.api.node.findChild('AccessLog')).LogGroupName).toEqual({
      'Fn::Join': ['', ['/aws/vendedlogs/belfry/', api, '/access']],
    });
  });

  it('has its URL and the way to its token in the outputs', () => {
    const { ApiUrl, AdminTokenCommand } = template.toJSON().Outputs;
    expect(ApiUrl.Value).toEqual({ 'Fn::GetAtt': [logicalId(stack.belfry.api.httpApi), 'ApiEndpoint'] });
    expect(AdminTokenCommand.Value['Fn::Join'][1]).toContainEqual({ Ref: logicalId(secrets.byName.admin) });
  });
});

describe('the bus', () => {
  it('is named in the outputs', () => {
    expect(template.toJSON().Outputs.EventBusName.Value).toEqual({ Ref: logicalId(bus) });
  });

  // Users' rules are attached by name.
  it("keeps its name, which differs from another stack's", () => {
    const other = new BelfryStack(new App(), 'Belfry', { stackName: 'Staging' });
    expect(propertiesOf(bus).Name).toBe('Belfry-DBD09126');
    expect(other.resolve(other.belfry.bus.node.defaultChild.name)).toMatch(/^Staging-Belfry/);
  });
});

it.each([
  [{ minInterval: 'soon', allowlist: 'acme' }, /BELFRY_MIN_INTERVAL is "soon".*\nBELFRY_ALLOWLIST is "acme"/],
  [{ retention: '0d' }, /above zero/],
  [{ allowlist: 'acme/repository,'.repeat(200) }, /shorten the allowlist/],
])('refuses bad properties (%#)', (props, message) => {
  expect(() => new Belfry(new Stack(), 'Belfry', props)).toThrow(message);
});

it('sizes every queue for the quota of the account, and reserves nothing', () => {
  const limits = (template) =>
    Object.values(template.findResources('AWS::Lambda::EventSourceMapping')).map(
      ({ Properties }) => Properties.ScalingConfig.MaximumConcurrency,
    );
  const small = new BelfryStack(new App({ builtinCloudFormationValidation: false }), 'Small', {
    belfry: settingsFromEnvironment({ BELFRY_LAMBDA_CONCURRENCY: '10' }),
  });
  expect(limits(template)).toEqual([50, 200, 10, 100, 10, 25]);
  expect(limits(Template.fromStack(small))).toEqual([2, 2, 2, 2, 2, 2]);
  expect(all('AWS::Lambda::Function').filter((each) => 'ReservedConcurrentExecutions' in each)).toEqual([]);
});

it('bounds the workers, and warms the table and its indexes only on request', () => {
  template.hasResourceProperties('AWS::Lambda::EventSourceMapping', { ScalingConfig: { MaximumConcurrency: 200 } });
  expect(propertiesOf(storage.table).WarmThroughput).toBeUndefined();
  const warm = new BelfryStack(new App({ builtinCloudFormationValidation: false }), 'Warm', {
    belfry: { warmWrites: 40_000 },
  });
  const [{ Properties }] = Object.values(Template.fromStack(warm).findResources('AWS::DynamoDB::Table'));
  for (const each of [Properties, ...Properties.GlobalSecondaryIndexes])
    expect(each.WarmThroughput).toEqual({ WriteUnitsPerSecond: 40_000 });
});
