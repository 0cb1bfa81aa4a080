import { Token } from 'aws-cdk-lib';
import type { Alarm, Dashboard } from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { Construct } from 'constructs';
import { InvalidInput } from '../lib/base/errors.ts';
import { RUNBOOK } from '../lib/platform/runbook.ts';
import { createAlarms, type AlarmName } from './alarms.ts';
import { createDashboard } from './dashboard.ts';
import { saveQueries } from './queries.ts';
import { Signals, type Watched } from './signals.ts';

export interface MonitoringProps {
  /** An SNS topic to notify when an alarm goes off and when it clears. Without one, nobody is notified. */
  readonly alarmTopicArn?: string;
  /** Where your team reads docs/runbook.md. By default an alarm names that path in the package. */
  readonly runbookUrl?: string;
}

/** An alarm's description holds 1,024 characters. */
const MAX_URL_LENGTH = 500;

/** Alarms, a dashboard and saved queries of the logs. */
export class Monitoring extends Construct {
  readonly alarms: Record<AlarmName, Alarm>;
  readonly dashboard: Dashboard;

  constructor(scope: Construct, id: string, watched: Watched, props: MonitoringProps) {
    super(scope, id);
    validateProps(props);
    const { alarmTopicArn, runbookUrl = RUNBOOK } = props;
    const signals = new Signals(watched);
    this.alarms = createAlarms(this, signals, runbookUrl);
    this.dashboard = createDashboard(this, signals, this.alarms);
    saveQueries(this, watched);

    if (alarmTopicArn === undefined) return;
    const action = new SnsAction(Topic.fromTopicArn(this, 'Topic', alarmTopicArn));
    for (const alarm of Object.values(this.alarms)) {
      alarm.addAlarmAction(action);
      alarm.addOkAction(action);
    }
  }
}

function validateProps({ alarmTopicArn: arn, runbookUrl: url }: MonitoringProps): void {
  if (arn !== undefined && !Token.isUnresolved(arn) && !/^arn:[\w-]+:sns:[\w-]+:\d{12}:[\w-]{1,256}$/.test(arn)) {
    throw new InvalidInput(
      `the alarm topic is "${arn}": expected a standard topic's ARN, arn:aws:sns:REGION:ACCOUNT:NAME`,
    );
  }
  if (url !== undefined && (url.length > MAX_URL_LENGTH || !/^https?:\/\/[^\s#]+$/.test(url))) {
    throw new InvalidInput(
      `the runbook's URL must be http or https, with no # and at most ${MAX_URL_LENGTH} characters`,
    );
  }
}
