import { Duration } from 'aws-cdk-lib';
import { Metric, Stats, type MetricOptions } from 'aws-cdk-lib/aws-cloudwatch';
import { INSTALLATION_DIMENSION, METRIC_NAMESPACE, type MetricName } from '../lib/platform/aws/metrics.ts';
import { FUNCTIONS, INDEXES, type FunctionName } from '../lib/platform/aws/resources.ts';
import type { Api } from './api.ts';
import type { Handler } from './handler.ts';
import type { Queues } from './queues.ts';
import type { Storage } from './storage.ts';

/** The resources that are monitored. */
export interface Watched {
  readonly installation: string;
  readonly storage: Storage;
  readonly queues: Queues;
  readonly api: Api;
  readonly handlers: Record<FunctionName, Handler>;
}

export const PERIOD = Duration.minutes(5);

/** The metrics that the alarms and the dashboard share. Each is a sum over `PERIOD`, unless it says otherwise. */
export class Signals {
  readonly #watched: Watched;

  constructor(watched: Watched) {
    this.#watched = watched;
  }

  /** One of the metrics that Belfry's own code records. */
  own(metricName: MetricName, options: MetricOptions = {}): Metric {
    const dimensionsMap = { [INSTALLATION_DIMENSION]: this.#watched.installation };
    const defaults = { statistic: Stats.SUM, period: PERIOD };
    return new Metric({ namespace: METRIC_NAMESPACE, metricName, dimensionsMap, ...defaults, ...options });
  }

  /**
   * The metrics that together count each failure once. HTTP functions are left out, because the gateway's 5xx count
   * includes their crashes.
   */
  errors(): Record<string, Metric> {
    const { handlers, api } = this.#watched;
    const nonHttp = (Object.keys(FUNCTIONS) as FunctionName[]).filter(
      (name) => FUNCTIONS[name].trigger.kind !== 'http',
    );
    return {
      messages: this.own('MessagesFailed'),
      requests: api.httpApi.metricServerError({ period: PERIOD, statistic: Stats.SUM, label: 'HTTP 5xx' }),
      ...Object.fromEntries(
        nonHttp.map((name) => [name, handlers[name].function.metricErrors({ period: PERIOD, label: name })]),
      ),
    };
  }

  /** The age of the oldest message in each queue but the dead-letter queue, as the period's maximum in seconds. */
  oldestMessages(): Record<string, Metric> {
    const working = Object.entries(this.#watched.queues.byName).filter(([name]) => name !== 'deadLetters');
    return Object.fromEntries(
      working.map(([label, queue]) => [label, queue.metricApproximateAgeOfOldestMessage({ period: PERIOD, label })]),
    );
  }

  /** The dead letters that are still in their queue, and have not yet been stored in the table. */
  queuedDeadLetters(): Metric {
    const { deadLetters } = this.#watched.queues.byName;
    return deadLetters.metricApproximateNumberOfMessagesVisible({ period: PERIOD, label: 'Still queued' });
  }

  throttles(): Metric[] {
    const { storage } = this.#watched;
    return [
      ...['ReadThrottleEvents', 'WriteThrottleEvents'].map((name) =>
        storage.table.metric(name, { period: PERIOD, statistic: Stats.SUM }),
      ),
      // The table's own metric leaves out its indexes, whose shards are what a herd fills first.
      ...Object.keys(INDEXES).map((index) =>
        storage.table.metric('WriteThrottleEvents', {
          period: PERIOD,
          statistic: Stats.SUM,
          label: `${index} index`,
          dimensionsMap: { TableName: storage.table.tableName, GlobalSecondaryIndexName: index },
        }),
      ),
      ...Object.values(this.functionThrottles()),
    ];
  }

  /** For each function, the invocations that Lambda refused for lack of concurrency. */
  functionThrottles(): Record<string, Metric> {
    const handlers = Object.entries(this.#watched.handlers);
    return Object.fromEntries(
      handlers.map(([label, each]) => [label, each.function.metricThrottles({ period: PERIOD, label })]),
    );
  }
}
