import { App, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { METRICS } from '../../lib/platform/aws/metrics.ts';
import { FUNCTIONS } from '../../lib/platform/aws/resources.ts';
import { RUNBOOK, SECTIONS } from '../../lib/platform/runbook.ts';
import { Belfry } from '../../cdk/index.ts';

const runbook = readFileSync(RUNBOOK, 'utf8');
const anchors = [...runbook.matchAll(/^#+ (.+)$/gm)].map(([, title]) => title.toLowerCase().replaceAll(' ', '-'));

function synthesize(propsIn = () => ({})) {
  const stack = new Stack(new App({ builtinCloudFormationValidation: false }), 'Tools');
  const belfry = new Belfry(stack, 'Belfry', propsIn(stack));
  const { Resources } = Template.fromStack(stack).toJSON();
  const of = (construct) => Resources[stack.resolve(stack.getLogicalId(construct.node.defaultChild))].Properties;
  const all = (type) => Object.values(Resources).flatMap(({ Type, Properties }) => (Type === type ? [Properties] : []));
  return { stack, belfry, of, all };
}

const { stack, belfry, of, all } = synthesize();
const { alarms, dashboard } = belfry.monitoring;
const sources = (alarm) => of(alarm).Metrics.flatMap(({ MetricStat }) => MetricStat?.Metric ?? []);

describe('the alarms', () => {
  it('take silence for failure from the tick alone', () => {
    const { silentTick, ...others } = alarms;
    expect(of(silentTick)).toMatchObject({
      MetricName: 'TicksCompleted',
      ComparisonOperator: 'LessThanThreshold',
      Threshold: 1,
      Period: 60,
      EvaluationPeriods: 3,
      TreatMissingData: 'breaching',
    });
    for (const alarm of Object.values(others)) {
      expect(of(alarm)).toMatchObject({ TreatMissingData: 'notBreaching', ComparisonOperator: 'GreaterThanThreshold' });
    }
  });

  it.each([
    ['lateFires', { MetricName: 'Lateness', ExtendedStatistic: 'p99', Threshold: 60_000, EvaluationPeriods: 1 }],
    ['missedFires', { MetricName: 'FiresMissed', Statistic: 'Sum', Threshold: 0 }],
    ['noRunner', { MetricName: 'OldestJobWait', Statistic: 'Maximum', Threshold: 900 }],
  ])('%s reads its metric where the functions file it, and in its unit', (name, expected) => {
    const { BELFRY_BUS } = of(belfry.handlers.tick.function).Environment.Variables;
    const metricSource = { Namespace: 'Belfry', Dimensions: [{ Name: 'service', Value: BELFRY_BUS }] };
    expect(of(alarms[name])).toMatchObject({ ...metricSource, ...expected });
  });

  it('see a dead letter whether or not its consumer works', () => {
    expect(of(alarms.deadLetters).Threshold).toBe(0);
    expect(sources(alarms.deadLetters)).toMatchObject([
      { MetricName: 'DeadLetters' },
      { Dimensions: [{ Value: stack.resolve(belfry.queues.byName.deadLetters.queueName) }] },
    ]);
  });

  it('see failed messages, 5xx replies, and a crash of any function that is not behind the gateway', () => {
    const unserved = Object.keys(FUNCTIONS).filter((name) => FUNCTIONS[name].trigger.kind !== 'http');
    expect(sources(alarms.errors)).toMatchObject([
      { MetricName: 'MessagesFailed' },
      { Namespace: 'AWS/ApiGateway', MetricName: '5xx' },
      ...unserved.map((name) => ({
        MetricName: 'Errors',
        Dimensions: [{ Value: stack.resolve(belfry.handlers[name].function.functionName) }],
      })),
    ]);
  });

  it('see one throttled invocation of any function', () => {
    expect(of(alarms.throttles).Threshold).toBe(0);
    expect(sources(alarms.throttles)).toMatchObject(
      Object.values(belfry.handlers).map((handler) => ({
        MetricName: 'Throttles',
        Dimensions: [{ Value: stack.resolve(handler.function.functionName) }],
      })),
    );
  });

  it('see a queue that nobody reads', () => {
    expect(of(alarms.backlog).Threshold).toBe(900);
    expect(sources(alarms.backlog).map(({ Dimensions }) => Dimensions[0].Value)).toEqual(
      ['builds', 'records', 'shards', 'events', 'alerts'].map((name) =>
        stack.resolve(belfry.queues.byName[name].queueName),
      ),
    );
  });

  it('each end with a section that the runbook has, as do the findings of the doctor', () => {
    const linked = all('AWS::CloudWatch::Alarm').map((alarm) => alarm.AlarmDescription.split(`${RUNBOOK}#`)[1]);
    expect(linked).toHaveLength(8);
    expect(anchors).toEqual(expect.arrayContaining([...linked, ...SECTIONS]));
  });

  it('tell a topic and link to a copy of the runbook, on request', () => {
    expect(of(alarms.errors).AlarmActions).toBeUndefined();
    const runbookUrl = 'https://git.example.com/ops/belfry/docs/runbook.md';
    const told = synthesize((stack) => ({ alarmTopicArn: new Topic(stack, 'Pager').topicArn, runbookUrl }));
    const topic = [{ Ref: expect.stringMatching(/^Pager/) }];
    for (const alarm of Object.values(told.belfry.monitoring.alarms)) {
      const AlarmDescription = expect.stringContaining(` ${runbookUrl}#`);
      expect(told.of(alarm)).toMatchObject({ AlarmActions: topic, OKActions: topic, AlarmDescription });
    }
  });

  it.each([
    [{ alarmTopicArn: 'pager' }, /alarm topic is "pager": expected/],
    [{ runbookUrl: 'wiki' }, /must be http or https/],
    [{ runbookUrl: 'https://example.com/runbook#top' }, /with no #/],
  ])('refuse %j', (props, message) => {
    expect(() => new Belfry(new Stack(), 'Belfry', props)).toThrow(message);
  });
});

it.each(Object.keys(METRICS))('%s is on the dashboard and in the runbook', (name) => {
  expect(of(dashboard).DashboardBody['Fn::Join'][1].join('')).toContain(`["Belfry","${name}","service"`);
  expect(runbook).toContain(`\`${name}\``);
});

it("saves the runbook's queries, each over the logs of every function", () => {
  const queries = all('AWS::Logs::QueryDefinition');
  const section = runbook.slice(runbook.indexOf('## Logs'));
  const documented = [...section.matchAll(/`([A-Z][a-z]\w+)`/g)].map(([, name]) => `/${name}`);
  expect(queries.map(({ Name }) => Name['Fn::Join'][1].at(-1))).toEqual(documented);
  const groups = Object.values(belfry.handlers).map(({ logGroup }) => stack.resolve(logGroup.logGroupName));
  for (const { LogGroupNames } of queries) expect(LogGroupNames).toEqual(groups);
});
