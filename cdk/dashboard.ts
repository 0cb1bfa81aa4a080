import {
  AlarmStatusWidget,
  Dashboard,
  GraphWidget,
  Stats,
  type Alarm,
  type GraphWidgetProps,
  type IMetric,
} from 'aws-cdk-lib/aws-cloudwatch';
import type { Construct } from 'constructs';
import { METRICS, type MetricName } from '../lib/platform/aws/metrics.ts';
import type { Signals } from './signals.ts';

export function createDashboard(scope: Construct, signals: Signals, alarms: Record<string, Alarm>): Dashboard {
  const graph = (title: string, left: IMetric[], more: GraphWidgetProps = {}): GraphWidget =>
    new GraphWidget({ title, left, width: 6, leftYAxis: { min: 0 }, ...more });
  const fires = (Object.keys(METRICS) as MetricName[]).filter((name) => name.startsWith('Fires'));
  const lateness = [Stats.p(50), Stats.p(99), Stats.MAXIMUM].map((statistic) =>
    signals.own('Lateness', { statistic, label: statistic }),
  );
  const highest = { statistic: Stats.MAXIMUM };
  return new Dashboard(scope, 'Dashboard', {
    start: '-P1D',
    widgets: [
      [new AlarmStatusWidget({ title: 'Alarms', alarms: Object.values(alarms), width: 24 })],
      [
        graph('Ticks completed', [signals.own('TicksCompleted')]),
        graph('Lateness (ms)', lateness),
        graph(
          'Fires',
          fires.map((name) => signals.own(name)),
          { stacked: true },
        ),
        graph('Jobs waiting, and the longest wait (s)', [signals.own('JobsWaiting', highest)], {
          right: [signals.own('OldestJobWait', highest)],
        }),
      ],
      [
        graph('Errors', Object.values(signals.errors()), { stacked: true }),
        graph('Dead letters', [signals.own('DeadLetters'), signals.queuedDeadLetters()]),
        graph('Oldest message (s)', Object.values(signals.oldestMessages())),
        graph('Throttling', signals.throttles()),
      ],
    ],
  });
}
