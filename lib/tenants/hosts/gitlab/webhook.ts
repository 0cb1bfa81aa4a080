import { createHmac } from 'node:crypto';
import { z } from 'zod';
import { MINUTE, SECOND } from '../../../base/clock.ts';
import { InvalidInput } from '../../../base/errors.ts';
import { sameSecret } from '../../../base/ids.ts';
import { truncate } from '../../../base/text.ts';
import type { WebhookDelivery, WebhookFormat } from '../events.ts';
import { findShownRepo, gitlabRepo } from '../shown-repo.ts';
import { buildOfPipeline, pipeline } from './builds.ts';
import { mergeRequestHook, projectHook, pushHook } from './payloads.ts';

const SIGNING_PREFIX = 'whsec_';
const MAX_SIGNATURE_AGE = 5 * MINUTE;
const PROJECT_EVENTS = ['project_create', 'project_rename', 'project_transfer', 'project_update', 'project_destroy'];

/** A forward creates a pipeline through the API, or plays a pipeline schedule. */
const FORWARDED_SOURCES = ['api', 'schedule'];
const pipelineHook = z.object({ object_attributes: pipeline });

export const gitlabWebhooks: WebhookFormat = {
  isSigned(delivery, secret, now) {
    const token = delivery.headers['x-gitlab-token'];
    return (token ? sameSecret(token, secret) : false) || hasSignature(delivery, secret, now);
  },

  read({ headers, body }) {
    const hook = headers['x-gitlab-event'];
    switch (hook) {
      case undefined:
        throw new InvalidInput('The header X-Gitlab-Event is missing');
      case 'Push Hook':
      case 'Tag Push Hook':
        return [parse(pushHook, hook, body)];
      case 'Merge Request Hook':
        return parse(mergeRequestHook, hook, body);
      case 'Pipeline Hook': {
        const { object_attributes: found } = parse(pipelineHook, hook, body);
        if (!FORWARDED_SOURCES.includes(found.source ?? 'api')) return { ignored: 'No forward started this pipeline' };
        return [{ kind: 'build', repo: parse(gitlabRepo, hook, body), build: buildOfPipeline(found) }];
      }
      case 'System Hook':
      case 'Project Hook': {
        const { event_name: name = '' } = parse(z.object({ event_name: z.string().optional() }), hook, body);
        if (PROJECT_EVENTS.includes(name)) return [parse(projectHook, hook, body)];
        return { ignored: `Of a ${hook}, Belfry uses only ${PROJECT_EVENTS.join(', ')}` };
      }
      default:
        return { ignored: `Belfry does not use the event ${JSON.stringify(truncate(hook, 100))}` };
    }
  },

  shownRepo: ({ body }) => findShownRepo(gitlabRepo, () => JSON.parse(body.toString())),

  // GitLab gives both headers the same value, but a signature covers only the first.
  eventId: ({ headers }) =>
    (headers['webhook-signature'] && headers['webhook-id']) ?? headers['idempotency-key'] ?? headers['webhook-id'],
};

/** Checks a signature in the Standard Webhooks format. The header may list several signatures. */
function hasSignature({ headers, body }: WebhookDelivery, secret: string, now: number): boolean {
  const { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': signatures } = headers;
  const key = Buffer.from(secret.startsWith(SIGNING_PREFIX) ? secret.slice(SIGNING_PREFIX.length) : '', 'base64');
  const fresh = Math.abs(now - Number(timestamp) * SECOND) <= MAX_SIGNATURE_AGE;
  if (key.length === 0 || !id || !timestamp || !signatures || !fresh) return false;
  const digest = createHmac('sha256', key).update(`${id}.${timestamp}.`).update(body).digest('base64');
  return signatures.split(' ').some((signature) => sameSecret(signature, `v1,${digest}`));
}

function parse<T>(schema: z.ZodType<T>, hook: string, body: Buffer): T {
  let json: unknown;
  try {
    json = JSON.parse(body.toString());
  } catch {
    throw new InvalidInput(`The body of this ${hook} is not JSON`);
  }
  const result = schema.safeParse(json);
  if (result.success) return result.data;
  const problems = result.error.issues
    .slice(0, 5)
    .map(({ path, message }) => `${path.join('.') || 'body'}: ${message}`);
  throw new InvalidInput(`This is not GitLab's ${hook} (is a custom template set?): ${problems.join('; ')}`);
}
