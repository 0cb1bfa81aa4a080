/** The metrics of an installation, declared once. The functions record them, and the stack's alarms read them. */
import { Metrics as Embedded } from '@aws-lambda-powertools/metrics';

export const METRIC_NAMESPACE = 'Belfry';

/** The only dimension, since each value of one is billed as a metric of its own. Powertools fixes its name. */
export const INSTALLATION_DIMENSION = 'service';

/** The name of each metric, with its unit. */
export const METRICS = {
  TicksCompleted: 'Count',
  Lateness: 'Milliseconds',
  FiresStarted: 'Count',
  FiresForwarded: 'Count',
  FiresSkipped: 'Count',
  FiresMissed: 'Count',
  FiresFailed: 'Count',
  FiresUnknown: 'Count',
  DeadLetters: 'Count',
  MessagesFailed: 'Count',
  JobsWaiting: 'Count',
  OldestJobWait: 'Seconds',
} as const;
export type MetricName = keyof typeof METRICS;

export interface Metrics {
  add(name: MetricName, value: number): void;
  /** Writes out the metrics. Every invocation ends with this, since Lambda may never run the process again. */
  flush(): void;
}

export const NO_METRICS: Metrics = { add: () => undefined, flush: () => undefined };

/** Prints metrics as a log line in CloudWatch's embedded metric format, which needs no request and no permission. */
export function embeddedMetrics(installation: string): Metrics {
  const embedded = new Embedded({ namespace: METRIC_NAMESPACE, serviceName: installation });
  return {
    add: (name, value) => void embedded.addMetric(name, METRICS[name], value),
    flush() {
      if (embedded.hasStoredMetrics()) embedded.publishStoredMetrics();
    },
  };
}
