import {
  GetSubscriptionAttributesCommand,
  PublishCommand,
  SubscribeCommand,
  UnsubscribeCommand,
  type SNSClient,
} from '@aws-sdk/client-sns';
import { Unavailable } from '../../base/errors.ts';

export type SubscriptionState = 'confirmed' | 'pending' | 'gone';

/**
 * Mail through the installation's SNS topic. Every subscription has a filter on its own `recipient`, an opaque name for
 * the address, and every message names one recipient. So nobody gets another's mail.
 */
export class Mail {
  readonly #client: SNSClient;
  readonly #topicArn: string;

  constructor(client: SNSClient, topicArn: string) {
    this.#client = client;
    this.#topicArn = topicArn;
  }

  /** Has SNS ask the address for its consent, unless it has given it. Returns the subscription's ARN. */
  async subscribe(address: string, recipient: string): Promise<string> {
    const command = new SubscribeCommand({
      TopicArn: this.#topicArn,
      Protocol: 'email',
      Endpoint: address,
      // The filter is set in the same call and never changed, because SNS takes up to 15 minutes to apply a change.
      Attributes: { FilterPolicy: JSON.stringify({ recipient: [recipient] }) },
      ReturnSubscriptionArn: true,
    });
    const { SubscriptionArn = '' } = await this.#client.send(command).catch(rethrowWithoutAddress);
    return SubscriptionArn;
  }

  async subscriptionState(SubscriptionArn: string): Promise<SubscriptionState> {
    try {
      const { Attributes } = await this.#client.send(new GetSubscriptionAttributesCommand({ SubscriptionArn }));
      return Attributes?.PendingConfirmation === 'true' ? 'pending' : 'confirmed';
    } catch (error) {
      if (error instanceof Error && error.name === 'NotFoundException') return 'gone';
      return rethrowWithoutAddress(error);
    }
  }

  /** SNS cannot remove a subscription that is still pending. It expires by itself. */
  async unsubscribe(SubscriptionArn: string): Promise<void> {
    if ((await this.subscriptionState(SubscriptionArn)) !== 'confirmed') return;
    await this.#client.send(new UnsubscribeCommand({ SubscriptionArn })).catch(rethrowWithoutAddress);
  }

  /** SNS takes a subject of fewer than 100 characters, none of them a control character. */
  async send(recipient: string, subject: string, text: string): Promise<void> {
    const command = new PublishCommand({
      TopicArn: this.#topicArn,
      Subject: subject.replace(/[^ -~]/g, '?').slice(0, 99),
      Message: text,
      MessageAttributes: { recipient: { DataType: 'String', StringValue: recipient } },
    });
    await this.#client.send(command).catch(rethrowWithoutAddress);
  }
}

/** SNS's own message may quote the address, which is a secret, so only the error's name is kept. */
function rethrowWithoutAddress(error: unknown): never {
  throw new Unavailable(`the call to SNS failed (${error instanceof Error ? error.name : 'no reason given'})`);
}
