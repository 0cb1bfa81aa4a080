import { RemovalPolicy, SecretValue, Validations } from 'aws-cdk-lib';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { Construct } from 'constructs';
import { SECRETS, type SecretDeclaration, type SecretName } from '../lib/platform/aws/resources.ts';
import { fromDeclarations } from './declared.ts';

/** Secrets Manager makes each token and key, so none passes through a template or the deployer's machine. */
export class Secrets extends Construct {
  readonly byName: Record<SecretName, Secret>;
  readonly variables: Record<string, string> = {};

  constructor(scope: Construct, id: string) {
    super(scope, id);
    this.byName = fromDeclarations(SECRETS, (id, { variable, description, initial }: SecretDeclaration) => {
      const secret = new Secret(this, id, {
        description,
        // Any change here makes CloudFormation write a new value, which locks out every client or forgets every host.
        ...(initial === undefined
          ? { generateSecretString: { passwordLength: 48, excludePunctuation: true } }
          : { secretStringValue: SecretValue.unsafePlainText(initial) }),
        removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
      });
      Validations.of(secret).acknowledge({
        id: 'AwsSolutions-SMG4',
        reason: 'Clients, git hosts or stored data depend on the value, so rotating it on a timer would break them.',
      });
      this.variables[variable] = secret.secretArn;
      return secret;
    });
  }
}
