import { App } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { BelfryStack } from '../../../../cdk/index.ts';

/**
 * The resources that hold data or have an address that others keep, with the properties whose change makes
 * CloudFormation replace the resource or overwrite its value.
 */
const STATEFUL = {
  'AWS::DynamoDB::Table': ['TableName', 'KeySchema', 'LocalSecondaryIndexes', 'TimeToLiveSpecification'],
  'AWS::S3::Bucket': ['BucketName'],
  'AWS::SecretsManager::Secret': ['Name', 'GenerateSecretString', 'SecretString'],
  'AWS::SQS::Queue': ['QueueName', 'FifoQueue'],
  'AWS::Events::EventBus': ['Name'],
  'AWS::ApiGatewayV2::Api': ['ProtocolType'],
  'AWS::Logs::LogGroup': [],
};

export function synthesize() {
  const app = new App({ builtinCloudFormationValidation: false });
  return Template.fromStack(new BelfryStack(app, 'Belfry')).toJSON();
}

/** What an upgrade must find unchanged in a template. */
export function describeStack({ Resources, Outputs }) {
  const resources = Object.entries(Resources)
    .filter(([, { Type }]) => Type in STATEFUL)
    .map(([id, resource]) => [id, describeResource(resource)]);
  const settings = Object.values(Resources)
    .flatMap(({ Properties }) => Object.entries(Properties?.Environment?.Variables ?? {}))
    .filter(([name, value]) => name.startsWith('BELFRY_') && typeof value === 'string');
  return {
    resources: Object.fromEntries(resources),
    outputs: Object.fromEntries(Object.keys(Outputs).map((name) => [name, true])),
    defaultSettings: Object.fromEntries(settings),
  };
}

function describeResource({ Type, Properties, DeletionPolicy = '' }) {
  // Null pins that a property is absent: giving a name to a resource that had none replaces it too.
  const described = { Type, ...Object.fromEntries(STATEFUL[Type].map((name) => [name, Properties[name] ?? null])) };
  if (DeletionPolicy.startsWith('Retain')) described.outlivesStack = true;
  if (Type === 'AWS::DynamoDB::Table') {
    const { AttributeDefinitions: keys, GlobalSecondaryIndexes: indexes } = Properties;
    described.keyTypes = Object.fromEntries(keys.map((key) => [key.AttributeName, key.AttributeType]));
    described.indexes = Object.fromEntries(
      indexes.map(({ IndexName, KeySchema, Projection }) => [IndexName, { KeySchema, Projection }]),
    );
  }
  return described;
}
