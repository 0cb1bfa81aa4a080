/** The emulator of SNS sends no mail, but it applies filters. So each subscription gets a twin that leads to a queue. */
import {
  ConfirmSubscriptionCommand,
  CreateTopicCommand,
  ListSubscriptionsCommand,
  SubscribeCommand,
  UnsubscribeCommand,
} from '@aws-sdk/client-sns';
import { CreateQueueCommand, ReceiveMessageCommand } from '@aws-sdk/client-sqs';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { createClients } from '../../../lib/platform/aws/clients.ts';
import { useWorld } from '../../support/world.ts';
import { deliveries, OPS, raise } from './support.ts';

const world = useWorld();
const add = (scope, address, name = 'ops') =>
  world.api('POST', `/api/v1/alerts${scope}`, { name, type: 'email', address });
const snsCalls = (wanted) =>
  world.calls.filter(({ by, service, command }) => by && service === 'sns' && command === wanted);

it('says in local mode that it cannot send mail', async () => {
  expect((await add('', 'ops@example.com')).body.warnings).toEqual([
    expect.stringMatching(/^local mode cannot send mail/),
  ]);
  expect(await world.ok('POST', `${OPS}/test`)).toMatchObject({
    status: 'failed',
    attempts: [{ error: expect.stringMatching(/local mode/) }],
  });
  await world.ok('DELETE', OPS);
});

describe('with a topic', () => {
  let sns, sqs, TopicArn, repo;

  const subscriptions = async () => (await sns.send(new ListSubscriptionsCommand({}))).Subscriptions;

  /** Follows the link in each mail that asks for consent. The emulator's token is the subscription's ARN. */
  async function confirmAll() {
    for (const { SubscriptionArn: Token } of await subscriptions()) {
      await sns.send(new ConfirmSubscriptionCommand({ TopicArn, Token }));
    }
  }

  async function inboxOf(address) {
    const { Attributes } = snsCalls('Subscribe').find(({ input }) => input.Endpoint === address).input;
    const QueueName = address.replace(/\W/g, '-');
    const { QueueUrl } = await sqs.send(new CreateQueueCommand({ QueueName }));
    const Endpoint = `arn:aws:sqs:us-east-1:000000000000:${QueueName}`;
    await sns.send(new SubscribeCommand({ TopicArn, Protocol: 'sqs', Endpoint, Attributes }));
    return async () => {
      const { Messages = [] } = await sqs.send(new ReceiveMessageCommand({ QueueUrl, MaxNumberOfMessages: 10 }));
      return Messages.map(({ Body }) => JSON.parse(Body));
    };
  }

  beforeEach(async () => {
    ({ sns, sqs } = createClients(world.emulators.endpoints));
    onTestFinished(() => [sns, sqs].forEach((client) => client.destroy()));
    ({ TopicArn } = await sns.send(new CreateTopicCommand({ Name: 'mail' })));
    world.configure({ BELFRY_MAIL_TOPIC: TopicArn });
    repo = await world.addRepo();
  });

  it("sends each tenant its own mail, with users' text kept out of the headers", async () => {
    await add('/acme', ' Ops@Acme.test ');
    await add('/rival', 'ops@rival.test');
    await confirmAll();
    const [ours, theirs] = [await inboxOf('ops@acme.test'), await inboxOf('ops@rival.test')];
    await raise(world, repo, { branch: `ü\r\nBcc: x@y.test ${'long'.repeat(30)}`, reason: 'a\nJob: forged' });
    await world.settle();
    const [mail, ...more] = await ours();
    expect(mail.Subject).toMatch(/^\[Belfry\] Schedule noon of acme\/app on \? Bcc: [ -~]+$/);
    expect(mail.Message).toContain('\nReason: a Job: forged\nhttp://127.0.0.1/acme/app/schedules/noon\n');
    expect([more, await theirs()]).toEqual([[], []]);
  });

  it('keeps one subscription for an address until its last destination is removed', async () => {
    expect([(await add('', 'ops@acme.test')).status, (await add('/acme/app', 'ops@acme.test')).status]).toEqual([
      201, 201,
    ]);
    await confirmAll();
    await world.ok('DELETE', OPS);
    expect(await subscriptions()).toMatchObject([{ Protocol: 'email', Endpoint: 'ops@acme.test' }]);
    await world.ok('DELETE', '/api/v1/repos/acme/app');
    expect(await subscriptions()).toEqual([]);
  });

  it('holds an alert until the address has confirmed', async () => {
    await add('', 'ops@acme.test');
    await raise(world, repo);
    await world.settle();
    expect((await deliveries(world))[0].attempts[0].error).toMatch(/not yet confirmed/);
    expect(snsCalls('Publish')).toEqual([]);
    await confirmAll();
    await world.pass(2 * MINUTE);
    expect(snsCalls('Publish')).toHaveLength(1);
  });

  it('says that an address has unsubscribed, and asks it again only for a test', async () => {
    await add('', 'ops@acme.test');
    await sns.send(new UnsubscribeCommand({ SubscriptionArn: (await subscriptions())[0].SubscriptionArn }));
    await raise(world, repo);
    await world.settle();
    expect((await deliveries(world))[0].attempts[0].error).toMatch(/is not subscribed/);
    expect(await subscriptions()).toEqual([]);
    await world.ok('POST', `${OPS}/test`);
    await confirmAll();
    expect(await world.ok('POST', `${OPS}/test`)).toMatchObject({ status: 'delivered' });
  });

  it('keeps no destination that SNS refused, and not the address that SNS quoted', async () => {
    const refusal = Object.assign(new Error('no room for ops@acme.test'), {
      name: 'FilterPolicyLimitExceededException',
    });
    world.intercept = ({ command }, proceed) => (command === 'Subscribe' ? Promise.reject(refusal) : proceed());
    expect((await add('', 'ops@acme.test')).body).toEqual({ error: `the call to SNS failed (${refusal.name})` });
    expect(await world.ok('GET', '/api/v1/alerts')).toEqual([]);
    expect(world.logs.filter(({ error }) => error?.cause)).toEqual([]);
  });
});
