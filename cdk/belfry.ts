import { Names } from 'aws-cdk-lib';
import { EventBus } from 'aws-cdk-lib/aws-events';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { Construct } from 'constructs';
import {
  FUNCTIONS,
  MAIL_TOPIC_VARIABLE,
  VARIABLES,
  type FunctionDeclaration,
  type FunctionName,
} from '../lib/platform/aws/resources.ts';
import { Api, type Throttle } from './api.ts';
import { fromDeclarations } from './declared.ts';
import { Handler } from './handler.ts';
import { Monitoring, type MonitoringProps } from './monitoring.ts';
import { Queues } from './queues.ts';
import { Secrets } from './secrets.ts';
import { resolveSettings, type SettingProps } from './settings.ts';
import { Storage } from './storage.ts';
import { connectTrigger } from './triggers.ts';

export interface BelfryProps extends SettingProps, MonitoringProps {
  /** How long the functions' logs and the API's access log are kept. By default one month. */
  readonly logRetention?: RetentionDays;
  /** Requests a second, for each route. By default 1,000, in bursts of 1,000. */
  readonly throttle?: Throttle;
  /**
   * The warm throughput of the table and its indexes, in write units a second. A new table has 4,000. AWS charges once
   * for each increase.
   */
  readonly warmWrites?: number;
}

/** A whole installation. What it holds is declared in lib/platform/aws/resources.ts, which local mode reads too. */
export class Belfry extends Construct {
  readonly storage: Storage;
  readonly queues: Queues;
  readonly secrets: Secrets;
  /** Carries fires and finished runs. Attach rules to it. */
  readonly bus: EventBus;
  /** Carries alerts by mail. A subscription without a filter would get every tenant's. */
  readonly mailTopic: Topic;
  readonly api: Api;
  readonly handlers: Record<FunctionName, Handler>;
  readonly monitoring: Monitoring;

  constructor(scope: Construct, id: string, props: BelfryProps = {}) {
    super(scope, id);
    const { settings, variables } = resolveSettings(props);
    const { logRetention = RetentionDays.ONE_MONTH, throttle } = props;

    this.storage = new Storage(this, 'Storage', { retention: settings.retention, warmWrites: props.warmWrites });
    this.queues = new Queues(this, 'Queues');
    this.secrets = new Secrets(this, 'Secrets');
    this.bus = new EventBus(this, 'Bus', {
      // CloudFormation does not generate a name for a bus. This one includes the stack's, so two installations do not
      // clash.
      eventBusName: Names.uniqueResourceName(this, { maxLength: 128, separator: '-', allowedSpecialCharacters: '-_' }),
      description: "Belfry's fires and finished runs",
    });
    this.mailTopic = new Topic(this, 'MailTopic', { displayName: 'Belfry', enforceSSL: true });
    this.api = new Api(this, 'Api', { logRetention, throttle });
    const { storage, queues, secrets, bus, mailTopic, api } = this;

    const environment = {
      ...variables,
      ...storage.variables,
      ...queues.variables,
      ...secrets.variables,
      [VARIABLES.bus]: bus.eventBusName,
      [MAIL_TOPIC_VARIABLE]: mailTopic.topicArn,
    };
    const functions = new Construct(this, 'Functions');
    this.handlers = fromDeclarations(FUNCTIONS, (id, declaration: FunctionDeclaration) => {
      const resources = { storage, queues, secrets, bus, mailTopic };
      const handler = new Handler(functions, id, { declaration, resources, environment, logRetention });
      connectTrigger(handler, declaration.trigger, { queues, api }, settings.lambdaConcurrency);
      return handler;
    });
    // The functions use the name of the bus as the dimension of their metrics.
    const watched = { installation: bus.eventBusName, storage, queues, api, handlers: this.handlers };
    this.monitoring = new Monitoring(this, 'Monitoring', watched, props);
  }
}
