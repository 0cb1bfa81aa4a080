/** Only the API's function imports this file, so that no other bundle carries Lambda's client. */
import { GetAccountSettingsCommand, LambdaClient } from '@aws-sdk/client-lambda';

export interface Account {
  /** How many Lambdas can run at once in this account and region, less those that are reserved for other functions. */
  readConcurrencyQuota(): Promise<number>;
}

export function awsAccount(): Account {
  return {
    async readConcurrencyQuota() {
      const client = new LambdaClient({ requestHandler: { requestTimeout: 3000, throwOnRequestTimeout: true } });
      try {
        const { AccountLimit } = await client.send(new GetAccountSettingsCommand());
        const quota = AccountLimit?.UnreservedConcurrentExecutions ?? AccountLimit?.ConcurrentExecutions;
        if (quota === undefined) throw new Error('Lambda named no concurrency limit');
        return quota;
      } finally {
        client.destroy();
      }
    },
  };
}
