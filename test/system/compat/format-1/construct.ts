// A CDK app that uses every type that this release of `belfry/cdk` declares. It is compiled, and never run.
import type { App, Stack } from 'aws-cdk-lib';
import type { HttpApi } from 'aws-cdk-lib/aws-apigatewayv2';
import type { Alarm, Dashboard } from 'aws-cdk-lib/aws-cloudwatch';
import type { Table } from 'aws-cdk-lib/aws-dynamodb';
import type { EventBus } from 'aws-cdk-lib/aws-events';
import type { Function as LambdaFunction, IFunction } from 'aws-cdk-lib/aws-lambda';
import type { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { Bucket } from 'aws-cdk-lib/aws-s3';
import type { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import type { Queue } from 'aws-cdk-lib/aws-sqs';
import {
  Belfry,
  BelfryStack,
  settingsFromEnvironment,
  type BelfryProps,
  type BelfryStackProps,
  type SettingProps,
} from 'belfry/cdk';
import type { Construct } from 'constructs';

declare const app: App;
declare const scope: Construct;
declare const text: string;
declare const count: number;
declare const logRetention: RetentionDays;
declare const target: IFunction;
declare const environment: Readonly<Record<string, string | undefined>>;

const settings: SettingProps = {
  minInterval: text,
  workflowMinInterval: text,
  allowlist: text,
  retention: text,
  overlap: text,
  catchUp: text,
  catchUpWindow: text,
  jitter: text,
  skipUnchanged: text,
  pauseAfterFailures: text,
  buildLimit: text,
  monthlyLimit: text,
  scheduleLimit: text,
  reconcileInterval: text,
  runnerTimeout: text,
  noRunnerTimeout: text,
  queueTimeout: text,
  logLevel: text,
};
const props: BelfryProps = {
  ...settings,
  logRetention,
  throttle: { rateLimit: count, burstLimit: count },
  warmWrites: count,
  alarmTopicArn: text,
  runbookUrl: text,
};
const stackProps: BelfryStackProps = { belfry: props, env: { region: text }, terminationProtection: true };

settingsFromEnvironment(environment) satisfies SettingProps;
settings.minInterval satisfies string | undefined;
props.throttle satisfies { rateLimit: number; burstLimit: number } | undefined;

new BelfryStack(app, text) satisfies Stack;
new BelfryStack(app, text, {});
new BelfryStack(app, text, stackProps).belfry satisfies Belfry;
new Belfry(scope, text) satisfies Construct;
new Belfry(scope, text, {});
new Belfry(scope, text, settingsFromEnvironment(environment));
const belfry = new Belfry(scope, text, props);

belfry.storage satisfies Construct & { table: Table; bucket: Bucket; variables: Record<string, string> };
belfry.queues satisfies Construct & { variables: Record<string, string> };
belfry.queues.byName satisfies Record<'builds' | 'records' | 'shards' | 'events' | 'deadLetters', Queue>;
belfry.secrets satisfies Construct & { variables: Record<string, string> };
belfry.secrets.byName satisfies Record<'admin' | 'encryption' | 'hosts', Secret>;
belfry.bus satisfies EventBus;
belfry.api satisfies Construct & { httpApi: HttpApi; url: string };
belfry.api.addRoute(text, text, target);
belfry.handlers satisfies Record<
  'tick' | 'shardTick' | 'worker' | 'recorder' | 'eventWorker' | 'deadLetters' | 'api' | 'webhook' | 'runnerService',
  Construct & { function: LambdaFunction; logGroup: LogGroup }
>;
belfry.monitoring satisfies Construct & { dashboard: Dashboard };
belfry.monitoring.alarms satisfies Record<
  'silentTick' | 'lateFires' | 'missedFires' | 'backlog' | 'deadLetters' | 'errors' | 'noRunner',
  Alarm
>;
