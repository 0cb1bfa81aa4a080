import { S3_ACTIONS } from '../../support/permissions.ts';
import { arnOf } from './assembly.ts';

/** A role's statements, from its own policies and those attached to it. */
export function statementsOf(resources, roleArn) {
  const role = resources.all('IAM::Role').find(({ Arn }) => Arn === roleArn);
  const attached = resources.all('IAM::Policy').filter(({ Roles }) => Roles.includes(role.Ref));
  const statements = [...(role.Policies ?? []), ...attached].flatMap(({ PolicyDocument }) => PolicyDocument.Statement);
  return statements.map(({ Sid, Effect, Action, Resource, ...rest }) => {
    // To ignore a condition or a denial would be to allow more than AWS does.
    if (Effect !== 'Allow' || Object.keys(rest).length > 0)
      throw new Error(`${role.id} needs more of IAM than is here`);
    return { actions: [Action].flat(), resources: [Resource].flat() };
  });
}

export function isAllowed(statements, { action, resource }) {
  const matches = (text) => (pattern) =>
    new RegExp(`^${pattern.split('*').map(RegExp.escape).join('.*')}$`, 's').test(text);
  return statements.some(
    ({ actions, resources }) => actions.some(matches(action)) && resources.some(matches(resource)),
  );
}

/** The pairs of action and resource that a call needs. */
export function permissionsFor({ service, command, input }) {
  const need = (action, resources) => resources.map((resource) => ({ action, resource }));
  switch (service) {
    case 'dynamodb': {
      const tables = input.RequestItems ? Object.keys(input.RequestItems) : [input.TableName];
      const arn = (table) => arnOf('dynamodb', `table/${table}${input.IndexName ? `/index/${input.IndexName}` : ''}`);
      return need(`dynamodb:${command}`, tables.map(arn));
    }
    case 'sqs':
      return need(`sqs:${command.replace(/Batch$/, '')}`, [arnOf('sqs', input.QueueUrl.split('/').at(-1))]);
    case 'secretsManager':
      return need(`secretsmanager:${command}`, [input.SecretId]);
    case 'eventBridge': {
      const arn = ({ EventBusName = 'default' }) => arnOf('events', `event-bus/${EventBusName}`);
      return need(`events:${command}`, input.Entries.map(arn));
    }
    case 'lambda':
      return need(`lambda:${command}`, ['*']);
    case 's3':
      return need(`s3:${S3_ACTIONS[command] ?? command}`, [
        arnOf('s3', input.Key === undefined ? input.Bucket : `${input.Bucket}/${input.Key}`),
      ]);
  }
}
