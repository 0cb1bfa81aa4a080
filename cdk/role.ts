import { Stack, Validations } from 'aws-cdk-lib';
import type { IEventBus } from 'aws-cdk-lib/aws-events';
import { PolicyDocument, PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { LogGroup } from 'aws-cdk-lib/aws-logs';
import type { CfnBucket } from 'aws-cdk-lib/aws-s3';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { Construct } from 'constructs';
import { INDEXES, type FunctionDeclaration } from '../lib/platform/aws/resources.ts';
import type { Queues } from './queues.ts';
import type { Secrets } from './secrets.ts';
import type { Storage } from './storage.ts';

export interface Resources {
  readonly storage: Storage;
  readonly queues: Queues;
  readonly secrets: Secrets;
  readonly bus: IEventBus;
  readonly mailTopic: ITopic;
}

/** What Lambda's poller needs, and the call with which a handler chooses when a message is tried again. */
const CONSUMER_ACTIONS = ['ReceiveMessage', 'DeleteMessage', 'GetQueueAttributes', 'ChangeMessageVisibility'];

/**
 * Creates a role that allows exactly what a function declares. CDK's grant methods would add more, such as Scan and
 * DeleteObject.
 */
export function createRole(
  scope: Construct,
  { may, trigger }: FunctionDeclaration,
  { storage: { table, bucket }, queues, secrets, bus, mailTopic }: Resources,
  logGroup: LogGroup,
): Role {
  const objectActions = may.bucket?.filter((action) => action !== 'ListBucket');
  const indexes = Object.keys(INDEXES).map((name) => `${table.tableArn}/index/${name}`);
  const statements = [
    allow('logs', ['CreateLogStream', 'PutLogEvents'], [logGroup.logGroupArn]),
    allow('dynamodb', may.table, [table.tableArn]),
    allow('dynamodb', may.table.includes('Query') ? ['Query'] : [], indexes),
    allow('s3', objectActions, [bucket.arnForObjects('*')]),
    allow('s3', ['DeleteObject'], may.deleteUnder ? [bucket.arnForObjects(`${may.deleteUnder}*`)] : []),
    allow('s3', may.bucket?.includes('ListBucket') ? ['ListBucket'] : [], [bucket.bucketArn]),
    allow('sqs', CONSUMER_ACTIONS, trigger.kind === 'queue' ? [queues.byName[trigger.queue].queueArn] : []),
    allow(
      'sqs',
      ['SendMessage'],
      may.send?.map((name) => queues.byName[name].queueArn),
    ),
    allow(
      'secretsmanager',
      ['GetSecretValue'],
      may.readSecrets?.map((name) => secrets.byName[name].secretArn),
    ),
    allow(
      'secretsmanager',
      ['PutSecretValue', 'UpdateSecretVersionStage'],
      may.writeSecrets?.map((name) => secrets.byName[name].secretArn),
    ),
    allow('events', may.publish ? ['PutEvents'] : [], [bus.eventBusArn]),
    // SNS authorizes the actions on a subscription against its topic.
    allow('sns', may.mail, [mailTopic.topicArn]),
    allow('lambda', may.readQuota ? ['GetAccountSettings'] : [], ['*']),
  ].flat();

  const role = new Role(scope, 'Role', {
    assumedBy: new ServicePrincipal('lambda.amazonaws.com'),
    inlinePolicies: { Declared: new PolicyDocument({ statements }) },
  });
  if (objectActions?.length) {
    const stack = Stack.of(scope);
    const bucketId = stack.resolve(stack.getLogicalId(bucket.node.defaultChild as CfnBucket)) as string;
    Validations.of(role).acknowledge({
      id: `AwsSolutions-IAM5[Resource::<${bucketId}.Arn>/*]`,
      reason: "Keys are made at run time, and the bucket holds nothing but Belfry's objects.",
    });
    if (may.deleteUnder) {
      Validations.of(role).acknowledge({
        id: `AwsSolutions-IAM5[Resource::<${bucketId}.Arn>/${may.deleteUnder}*]`,
        reason: 'Keys are made at run time, and this folder holds only what the function is to delete.',
      });
    }
  }
  if (may.readQuota) {
    Validations.of(role).acknowledge({
      id: 'AwsSolutions-IAM5[Resource::*]',
      reason: "lambda:GetAccountSettings names no resource, and only reads the account's limits.",
    });
  }
  return role;
}

/** Returns one statement, or none if there are no actions or no resources. */
function allow(service: string, actions: readonly string[] = [], resources: string[] = []): PolicyStatement[] {
  if (actions.length === 0 || resources.length === 0) return [];
  return [new PolicyStatement({ actions: actions.map((action) => `${service}:${action}`), resources })];
}
