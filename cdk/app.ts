/** The CDK app that deploys one installation, configured by environment variables. */
import { App, Validations } from 'aws-cdk-lib';
import { AwsSolutionsChecks } from 'cdk-nag';
import { InvalidInput } from '../lib/base/errors.ts';
import { BelfryStack, settingsFromEnvironment } from './index.ts';

if (process.env.BELFRY_ADMIN_TOKEN) {
  console.error('BELFRY_ADMIN_TOKEN is ignored: on AWS the token is generated, so that no template holds it.');
}

try {
  const app = new App();
  new BelfryStack(app, process.env.BELFRY_STACK_NAME?.trim() || 'Belfry', {
    belfry: {
      ...settingsFromEnvironment(process.env),
      alarmTopicArn: process.env.BELFRY_ALARM_TOPIC_ARN?.trim() || undefined,
      runbookUrl: process.env.BELFRY_RUNBOOK_URL?.trim() || undefined,
    },
  });
  Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
} catch (error) {
  if (!(error instanceof InvalidInput)) throw error;
  console.error(error.message);
  process.exit(1);
}
