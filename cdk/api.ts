import { RemovalPolicy, Validations } from 'aws-cdk-lib';
import { AccessLogFormat } from 'aws-cdk-lib/aws-apigateway';
import {
  HttpApi,
  HttpRoute,
  HttpRouteKey,
  LogGroupLogDestination,
  type HttpMethod,
} from 'aws-cdk-lib/aws-apigatewayv2';
import { HttpLambdaIntegration } from 'aws-cdk-lib/aws-apigatewayv2-integrations';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { LogGroup, type RetentionDays } from 'aws-cdk-lib/aws-logs';
import { Construct } from 'constructs';

export interface Throttle {
  readonly rateLimit: number;
  readonly burstLimit: number;
}

/** Room for about 2,000 idle runners. In some regions an account's burst is 1,250, and a stage may not exceed it. */
const DEFAULT_THROTTLE: Throttle = { rateLimit: 1000, burstLimit: 1000 };

/** The fields of the access log. Headers and the query string are left out, since either may hold a token. */
const ACCESS_LOG = {
  requestId: '$context.requestId',
  lambdaRequestId: '$context.integration.requestId',
  time: '$context.requestTimeEpoch',
  ip: '$context.identity.sourceIp',
  method: '$context.httpMethod',
  path: '$context.path',
  status: '$context.status',
  bytes: '$context.responseLength',
  latencyMs: '$context.responseLatency',
  error: '$context.integrationErrorMessage',
};

/** The HTTP API through which users and runners reach the functions. */
export class Api extends Construct {
  readonly httpApi: HttpApi;
  /** The API's address, without a trailing slash. */
  readonly url: string;

  constructor(scope: Construct, id: string, props: { logRetention: RetentionDays; throttle?: Throttle }) {
    super(scope, id);
    this.httpApi = new HttpApi(this, 'Http', { apiName: scope.node.path, createDefaultStage: false });
    const accessLog = new LogGroup(this, 'AccessLog', {
      // Any other prefix takes a line of the account's resource policy for logs, whose size is limited. The API's id
      // keeps the name from clashing with the group that an earlier installation has left behind.
      logGroupName: `/aws/vendedlogs/belfry/${this.httpApi.apiId}/access`,
      retention: props.logRetention,
      removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
    });
    this.httpApi.addStage('Stage', {
      stageName: '$default',
      autoDeploy: true,
      throttle: props.throttle ?? DEFAULT_THROTTLE,
      accessLogSettings: {
        destination: new LogGroupLogDestination(accessLog),
        format: AccessLogFormat.custom(JSON.stringify(ACCESS_LOG)),
      },
    });
    this.url = this.httpApi.apiEndpoint;
  }

  /** `key` is `$default`, or a method and a path. */
  addRoute(id: string, key: string, target: IFunction): void {
    const [method, path] = key.split(' ');
    const route = new HttpRoute(this, `${id}Route`, {
      httpApi: this.httpApi,
      routeKey: path === undefined ? HttpRouteKey.DEFAULT : HttpRouteKey.with(path, method as HttpMethod),
      integration: new HttpLambdaIntegration('Integration', target),
    });
    Validations.of(route).acknowledge({
      id: 'AwsSolutions-APIG4',
      reason: "The function checks each caller's token, so that a refusal has the shape that its clients expect.",
    });
  }
}
