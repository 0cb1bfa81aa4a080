import { Duration, RemovalPolicy, Validations } from 'aws-cdk-lib';
import { Architecture, Code, Function as LambdaFunction, Runtime } from 'aws-cdk-lib/aws-lambda';
import { LogGroup, type RetentionDays } from 'aws-cdk-lib/aws-logs';
import { Construct } from 'constructs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { FunctionDeclaration } from '../lib/platform/aws/resources.ts';
import { createRole, type Resources } from './role.ts';

/** Found through the package's own name, which works from the sources and from an installed copy alike. */
const BUNDLES = join(createRequire(import.meta.url).resolve('belfry/package.json'), '../dist/functions');

export interface HandlerProps {
  readonly declaration: FunctionDeclaration;
  readonly resources: Resources;
  readonly environment: Record<string, string>;
  readonly logRetention: RetentionDays;
}

/** One Lambda function from its prebuilt bundle, with a log group and a role of its own. */
export class Handler extends Construct {
  readonly function: LambdaFunction;
  readonly logGroup: LogGroup;

  constructor(scope: Construct, id: string, { declaration, resources, environment, logRetention }: HandlerProps) {
    super(scope, id);
    this.logGroup = new LogGroup(this, 'Logs', {
      retention: logRetention,
      removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
    });
    this.function = new LambdaFunction(this, 'Function', {
      description: `Belfry ${declaration.entry}`,
      runtime: Runtime.NODEJS_24_X,
      architecture: Architecture.ARM_64,
      code: Code.fromAsset(join(BUNDLES, declaration.entry)),
      handler: 'index.handler',
      timeout: Duration.seconds(declaration.timeoutSeconds),
      memorySize: declaration.memoryMb,
      environment,
      logGroup: this.logGroup,
      role: createRole(this, declaration, resources, this.logGroup),
    });
    Validations.of(this.function).acknowledge({
      id: 'AwsSolutions-L1',
      reason: 'The runtime is the Node that the tests run on, and the two move together.',
    });
  }
}
