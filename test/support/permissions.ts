import { FUNCTIONS, QUEUES, SECRETS } from '../../lib/platform/aws/resources.ts';

/** The commands that IAM knows by another name. */
export const S3_ACTIONS = {
  ListObjectsV2: 'ListBucket',
  HeadObject: 'GetObject',
  CreateMultipartUpload: 'PutObject',
  UploadPart: 'PutObject',
  CompleteMultipartUpload: 'PutObject',
};

/** Whether the declaration from which the stack builds a function's role allows a call. */
export function isPermitted({ by, service, command, input }, env) {
  const { may, trigger } = FUNCTIONS[by];
  const names = (all, wanted = []) => wanted.map((name) => env[all[name].variable]);
  switch (service) {
    case 'dynamodb':
      return may.table.includes(command);
    case 's3':
      if (command === 'DeleteObjects') {
        return Boolean(may.deleteUnder) && input.Delete.Objects.every(({ Key }) => Key.startsWith(may.deleteUnder));
      }
      return may.bucket?.includes(S3_ACTIONS[command] ?? command);
    case 'sqs':
      return names(QUEUES, command === 'SendMessageBatch' ? may.send : [trigger.queue]).includes(input.QueueUrl);
    case 'eventBridge':
      return may.publish && command === 'PutEvents';
    case 'sns':
      return may.mail?.includes(command);
    case 'secretsManager':
      return names(SECRETS, command === 'GetSecretValue' ? may.readSecrets : may.writeSecrets).includes(input.SecretId);
  }
}
