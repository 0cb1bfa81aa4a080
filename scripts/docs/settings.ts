/**
 * Renders the reference of the settings. Names and defaults come from the code. The meanings are written here, which
 * keeps them out of the Lambda bundles, and their types make a setting or a property without one a compile error.
 */
import { SETTINGS, type SettingName } from '../../lib/platform/settings.ts';
import type { BelfryProps } from '../../cdk/belfry.ts';
import { code, table } from './markdown.ts';

const control = (name: string): string =>
  `The [\`${name}\`](../guides/schedules.md#controls) of a schedule that sets none`;
const limit = (name: string): string => `The [\`${name}\`](limits.md#repos-and-orgs) of a repo that sets none`;

const MEANINGS: Record<SettingName, string> = {
  minInterval: 'The smallest gap allowed between two slots of a schedule that is made through the API.',
  workflowMinInterval: 'The smallest gap allowed between two slots of a schedule that a workflow file declares.',
  allowlist:
    'The repos that may have schedules, as comma-separated globs such as `acme/*,tools/api-?`. Letter case is ignored. An empty list allows none.',
  retention: 'How long fires, runs and logs are kept.',
  overlap: `${control('overlap')}: \`allow\`, \`skip\`, \`queue\` or \`replace\`.`,
  catchUp: `${control('catch_up')}: \`none\`, \`latest\` or \`all\`.`,
  catchUpWindow: 'How far back a schedule with `catch_up: all` runs the slots that it missed.',
  jitter: `${control('jitter')}, up to \`24h\`. A schedule takes up a changed value when it is next saved.`,
  skipUnchanged: `${control('skip_unchanged')}.`,
  pauseAfterFailures: `${control('pause_after_failures')}, up to 1,000. \`0\` means never.`,
  buildLimit: `${limit('build_limit')}: how many unfinished runs it may have.`,
  monthlyLimit: `${limit('monthly_limit')}: how many runs it may start in a month. \`0\` means no limit.`,
  scheduleLimit: `${limit('schedule_limit')}: how many schedules it may have.`,
  cacheLimit:
    "How much each repo's [caches](../guides/caches.md#size-and-expiry) may hold in all, such as `500MB`. `0` turns caches off.",
  cacheExpiry: 'A cache is removed when no job has used it for this long.',
  reconcileInterval: 'How often each repo is compared with its git host, to make up for lost webhooks.',
  runnerTimeout: 'A job fails when its runner has been silent for this long.',
  noRunnerTimeout:
    'A job fails after waiting this long if no registered runner has its labels. A runner that has been offline for longer than `BELFRY_QUEUE_TIMEOUT` does not count.',
  queueTimeout: 'A job fails after waiting this long for a runner, whatever runners are registered.',
  lambdaConcurrency:
    "How many Lambdas the AWS account can run at once. It [sizes each queue's share](../operate/deploy.md#concurrency). Set it on AWS only.",
  logLevel: 'One of `debug`, `info`, `warn`, `error` and `silent`.',
};

interface AwsOnly {
  /** The variable that cdk/app.ts reads for it, if any. */
  variable?: string;
  fallback: string;
  meaning: string;
}

const AWS_ONLY: Record<Exclude<keyof BelfryProps, SettingName>, AwsOnly> = {
  alarmTopicArn: {
    variable: 'BELFRY_ALARM_TOPIC_ARN',
    fallback: 'None',
    meaning: 'The SNS topic that is told when an [alarm](../operate/deploy.md#alarms) goes off, and when it is over.',
  },
  runbookUrl: {
    variable: 'BELFRY_RUNBOOK_URL',
    fallback: 'The path `docs/runbook.md`',
    meaning: 'Where your team reads the runbook. Each alarm links to it.',
  },
  logRetention: {
    fallback: 'One month',
    meaning: "How long CloudWatch keeps the functions' logs and the API's access log.",
  },
  throttle: {
    fallback: '1,000, in bursts of 1,000',
    meaning: 'How many requests a second each route of the API takes.',
  },
  warmWrites: {
    fallback: 'None',
    meaning: 'The write units a second for which the table and its indexes are [made ready](../operate/scale.md).',
  },
};

export function renderSettings(): string {
  const header = ['Variable', 'Property', 'Default', 'Meaning'];
  const everywhere = (Object.keys(SETTINGS) as SettingName[]).map((name) => {
    const { variable, fallback } = SETTINGS[name];
    return [code(variable), code(name), code(fallback), MEANINGS[name]];
  });
  const onAws = Object.entries(AWS_ONLY).map(([name, { variable, fallback, meaning }]) => {
    return [variable ? code(variable) : '', code(name), fallback, meaning];
  });
  return ['## All installations', table(header, everywhere), '## Only on AWS', table(header, onAws)].join('\n\n');
}
