import { z } from 'zod';
import { InvalidInput } from '../../../base/errors.ts';
import type { HostEvent, WebhookDelivery, WebhookFormat } from '../events.ts';
import { githubWebhooks } from '../github/webhook.ts';
import { githubRepo } from '../shown-repo.ts';
import { forgejoRun } from './builds.ts';

const NO_COMMIT = '0'.repeat(40);
const GITHUB_ACTIONS = new Map([
  ['synchronized', 'synchronize'],
  // The host does not say whether a label came or went, unless none is left.
  ['label_updated', 'labeled'],
  ['label_cleared', 'unlabeled'],
]);

const push = z
  .looseObject({ before: z.string(), after: z.string(), compare_url: z.string().optional() })
  .transform((body) => ({
    ...body,
    created: /^0+$/.test(body.before),
    deleted: /^0+$/.test(body.after),
    compare: body.compare_url,
  }));

const deletion = z
  .looseObject({ ref: z.string(), ref_type: z.enum(['branch', 'tag']) })
  .transform(({ ref, ref_type: type, ...rest }) => ({
    ...rest,
    ref: `refs/${type === 'tag' ? 'tags' : 'heads'}/${ref}`,
    before: NO_COMMIT,
    after: NO_COMMIT,
    deleted: true,
  }));

// Anyone who can read a repo can open an AGit pull request. Its head claims to be in that repo, but is on no branch:
// without a `repo` it counts as from a fork, and gets no secrets.
const head = z
  .looseObject({ label: z.string(), ref: z.string() })
  .transform((side) =>
    side.label && !side.ref.startsWith('refs/pull/') ? side : { ...side, ref: side.label || side.ref, repo: null },
  );

const pullRequest = z.looseObject({
  action: z.string().transform((action) => GITHUB_ACTIONS.get(action) ?? action),
  pull_request: z.looseObject({
    head,
    // A deleted base branch has no commit.
    base: z.looseObject({ sha: z.string().transform((sha) => sha || NO_COMMIT) }),
  }),
});

/** Forgejo tells only of a run's end, in events of its own, such as `action_run_failure`. */
const runEnd = z
  .object({
    run: z.intersection(
      forgejoRun,
      githubRepo.transform((repo) => ({ repo })),
    ),
  })
  .transform(({ run: { repo, build } }): HostEvent => ({ kind: 'build', repo, build }));

/** For each of the host's event names: GitHub's name for it, and a schema that converts its body to GitHub's format. */
const TRANSLATIONS = new Map<string, [string, z.ZodType]>([
  ['push', ['push', push]],
  ['delete', ['push', deletion]],
  ['pull_request', ['pull_request', pullRequest]],
]);

/** Gitea and Forgejo send GitHub's headers beside their own, and nearly its bodies. Only the differences are here. */
export const giteaWebhooks: WebhookFormat = {
  isSigned: (delivery, secret, now) => githubWebhooks.isSigned(unwrapForm(delivery), secret, now),

  read(delivery, config) {
    const { headers, body } = unwrapForm(delivery);
    if (headers['x-github-event']?.startsWith('action_run_')) return [parseBody(body, runEnd)];
    const translation = TRANSLATIONS.get(headers['x-github-event'] ?? '');
    if (!translation) return githubWebhooks.read({ headers, body }, config);
    const [event, schema] = translation;
    return githubWebhooks.read({ headers: { 'x-github-event': event }, body: translateBody(body, schema) }, config);
  },

  shownRepo: (delivery) => githubWebhooks.shownRepo(unwrapForm(delivery)),
};

/** Unlike GitHub, these hosts sign the JSON before they wrap it in a form. */
function unwrapForm({ headers: { 'content-type': type, ...headers }, body }: WebhookDelivery): WebhookDelivery {
  if (!type?.toLowerCase().startsWith('application/x-www-form-urlencoded')) return { headers, body };
  return { headers, body: Buffer.from(new URLSearchParams(body.toString()).get('payload') ?? '') };
}

function translateBody(body: Buffer, schema: z.ZodType): Buffer {
  return Buffer.from(JSON.stringify(parseBody(body, schema)));
}

function parseBody<T>(body: Buffer, schema: z.ZodType<T>): T {
  let value: unknown;
  try {
    value = JSON.parse(body.toString());
  } catch {
    throw new InvalidInput('The body is not JSON');
  }
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const problems = error.issues.slice(0, 3).map(({ path, message }) => `${path.join('.') || 'body'}: ${message}`);
  throw new InvalidInput(`The body does not fit its event header (${problems.join('; ')})`);
}
