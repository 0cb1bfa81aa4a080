import { Duration } from 'aws-cdk-lib';
import {
  Alarm,
  ComparisonOperator,
  MathExpression,
  Stats,
  TreatMissingData,
  type AlarmProps,
  type IMetric,
} from 'aws-cdk-lib/aws-cloudwatch';
import type { Construct } from 'constructs';
import { MINUTE, toSeconds } from '../lib/base/clock.ts';
import { formatDuration } from '../lib/base/duration.ts';
import {
  MAX_BACKLOG_AGE,
  MAX_JOB_WAIT,
  MAX_LATENESS,
  MAX_TICK_SILENCE,
  type Section,
} from '../lib/platform/runbook.ts';
import { fromDeclarations } from './declared.ts';
import { PERIOD, type Signals } from './signals.ts';

export type AlarmName =
  'silentTick' | 'lateFires' | 'missedFires' | 'backlog' | 'deadLetters' | 'errors' | 'throttles' | 'noRunner';

/** By default an alarm goes off when one period is above the threshold, and treats missing data as healthy. */
interface AlarmDeclaration extends Partial<AlarmProps> {
  readonly meaning: string;
  readonly section: Section;
  readonly metric: IMetric;
  readonly threshold: number;
}

export function createAlarms(scope: Construct, signals: Signals, runbook: string): Record<AlarmName, Alarm> {
  return fromDeclarations(
    declareAlarms(signals),
    (id, { meaning, section, ...props }) =>
      new Alarm(scope, id, {
        alarmDescription: `${meaning} Run "belfry doctor", and see ${runbook}#${section}`,
        comparisonOperator: ComparisonOperator.GREATER_THAN_THRESHOLD,
        evaluationPeriods: 1,
        treatMissingData: TreatMissingData.NOT_BREACHING,
        ...props,
      }),
  );
}

function declareAlarms(signals: Signals): Record<AlarmName, AlarmDeclaration> {
  return {
    silentTick: {
      meaning: `No tick has completed for ${formatDuration(MAX_TICK_SILENCE)}, so builds may not be starting.`,
      section: 'silent-tick',
      metric: signals.own('TicksCompleted', { period: Duration.minutes(1) }),
      comparisonOperator: ComparisonOperator.LESS_THAN_THRESHOLD,
      threshold: 1,
      evaluationPeriods: MAX_TICK_SILENCE / MINUTE,
      treatMissingData: TreatMissingData.BREACHING,
    },
    lateFires: {
      meaning: `Over 1% of builds started more than ${formatDuration(MAX_LATENESS)} late.`,
      section: 'late-fires',
      // One period is enough to alarm, because the herd at midnight is over before a second period begins.
      metric: signals.own('Lateness', { statistic: Stats.p(99) }),
      threshold: MAX_LATENESS,
    },
    missedFires: {
      meaning: 'Slots were reached too late to run at all.',
      section: 'late-fires',
      metric: signals.own('FiresMissed'),
      threshold: 0,
    },
    backlog: {
      meaning: `A message has been queued for over ${formatDuration(MAX_BACKLOG_AGE)}.`,
      section: 'backlog',
      metric: combine('MAX', signals.oldestMessages()),
      threshold: toSeconds(MAX_BACKLOG_AGE),
    },
    deadLetters: {
      meaning: 'A message has failed every try.',
      section: 'dead-letters',
      metric: combine('SUM', { stored: signals.own('DeadLetters'), queued: signals.queuedDeadLetters() }),
      threshold: 0,
    },
    errors: {
      meaning: 'Messages, requests or invocations keep failing.',
      section: 'errors',
      metric: combine('SUM', signals.errors()),
      // A few retries are normal. A function that fails once a minute is not.
      threshold: 3,
      evaluationPeriods: 3,
      datapointsToAlarm: 2,
    },
    throttles: {
      meaning: 'Lambda refused to run a function for lack of concurrency, so a webhook may have been lost.',
      section: 'throttles',
      metric: combine('SUM', signals.functionThrottles()),
      threshold: 0,
    },
    noRunner: {
      meaning: `A job has waited over ${formatDuration(MAX_JOB_WAIT)} for a runner.`,
      section: 'jobs-without-a-runner',
      metric: signals.own('OldestJobWait', { statistic: Stats.MAXIMUM }),
      threshold: toSeconds(MAX_JOB_WAIT),
    },
  };
}

function combine(how: 'SUM' | 'MAX', usingMetrics: Record<string, IMetric>): MathExpression {
  const expression = `${how}([${Object.keys(usingMetrics).join(', ')}])`;
  return new MathExpression({ expression, usingMetrics, period: PERIOD });
}
