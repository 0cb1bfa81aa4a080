import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';

export const [REGION, ACCOUNT] = ['us-east-1', '123456789012'];

const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

export function arnOf(service, resource) {
  return service === 's3' ? `arn:aws:s3:::${resource}` : `arn:aws:${service}:${REGION}:${ACCOUNT}:${resource}`;
}

/** Runs the app as the CDK CLI does. Returns its template, and the folder of each asset by its key in S3. */
export async function synthesize(outdir) {
  const env = { CDK_OUTDIR: outdir, CDK_CONTEXT_JSON: JSON.stringify(readJson('cdk.json').context) };
  await promisify(execFile)(process.execPath, ['cdk/app.ts'], { env });
  const assets = Object.values(readJson(outdir, 'Belfry.assets.json').files).flatMap(({ source, destinations }) =>
    Object.values(destinations).map(({ objectKey }) => [objectKey, join(outdir, source.path)]),
  );
  return { template: readJson(outdir, 'Belfry.template.json'), assets: Object.fromEntries(assets) };
}

/** Does CloudFormation's part: it names the resources, and evaluates the references between them. */
export class Resources {
  #declared;
  #endpoint;

  /** Every queue's URL starts with `endpoint`. */
  constructor(template, endpoint) {
    this.#declared = template.Resources;
    this.#endpoint = endpoint;
  }

  /** The properties of each resource of a type, with its logical `id`, its `Ref` and its attributes. */
  all(type) {
    return Object.entries(this.#declared)
      .filter(([, { Type }]) => Type === `AWS::${type}`)
      .map(([id, { Properties }]) => ({ ...this.#resolve(Properties), ...this.#attributes(id), id }));
  }

  #attributes(id) {
    const { Type, Properties } = this.#declared[id];
    switch (Type.replace('AWS::', '')) {
      case 'DynamoDB::Table':
        return { Ref: id, Arn: arnOf('dynamodb', `table/${id}`) };
      case 'S3::Bucket':
        return { Ref: id.toLowerCase(), Arn: arnOf('s3', id.toLowerCase()) };
      case 'SQS::Queue':
        return { Ref: `${this.#endpoint}/${ACCOUNT}/${id}`, Arn: arnOf('sqs', id), QueueName: id };
      case 'SecretsManager::Secret':
        return { Ref: arnOf('secretsmanager', `secret:${id}-AbCdEf`) };
      case 'Events::EventBus':
        return { Ref: Properties.Name, Arn: arnOf('events', `event-bus/${Properties.Name}`) };
      default:
        return { Ref: id, Arn: arnOf(Type.split('::')[1].toLowerCase(), id) };
    }
  }

  #resolve(value) {
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map((each) => this.#resolve(each));
    const entries = Object.entries(value).map(([name, each]) => [name, this.#resolve(each)]);
    const [[name, argument] = []] = entries;
    const pseudo = { 'AWS::Partition': 'aws', 'AWS::Region': REGION, 'AWS::AccountId': ACCOUNT };
    const reference = (id, attribute = 'Ref') =>
      pseudo[id] ?? this.#attributes(id)[attribute] ?? unknown(`${id}.${attribute}`);
    if (name === 'Ref') return reference(argument);
    if (name === 'Fn::GetAtt') return reference(...argument);
    if (name === 'Fn::Join') return argument[1].join(argument[0]);
    if (name === 'Fn::Sub') return argument.replace(/\$\{(.+?)\}/g, (_, path) => reference(...path.split('.')));
    return name?.startsWith('Fn::') ? unknown(name) : Object.fromEntries(entries);
  }
}

function unknown(what) {
  throw new Error(`the template uses ${what}, which this mock of CloudFormation does not know`);
}
