/** Every kind of message that travels on a queue, and its encoding. */
import { z } from 'zod';

/** The format of queued messages, kept in each as `v`. */
const MESSAGE_FORMAT = 1;

const envelope = z.object({ v: z.literal(MESSAGE_FORMAT) });

/** Names a fire. Only a schedule with `branches` has fires with a `branch`. */
const fire = { repoId: z.int(), scheduleId: z.int(), slot: z.int(), branch: z.string().optional() };

/** Messages carry no secrets. Each is safe to deliver twice, late or out of order. */
const message = z.discriminatedUnion('kind', [
  /** A slot of a schedule is due. If the schedule has jitter, `at` is the time at which to start it. */
  z.object({
    kind: z.literal('slot'),
    ...fire,
    at: z.int().optional(),
    /** The schedule's `retimedAt` when the slot was queued. */
    since: z.int().optional(),
  }),
  /** A slot's first jobs were created during a herd, and the recorder has yet to write the deferred records. */
  z.object({ kind: z.literal('started'), ...fire, lateMs: z.number() }),
  /** A slot's branches have been listed, and each needs a `slot` message. */
  z.object({ kind: z.literal('branches'), ...fire }),
  /** Something changed in a run, and it may have work to start or be over. */
  z.object({ kind: z.literal('run'), runId: z.int() }),
  /** An attempt of a run has ended. */
  z.object({ kind: z.literal('run-finished'), runId: z.int(), attempt: z.int() }),
  /** A run whose commit shows its status, or whose fire shows its retry, has been started again. */
  z.object({ kind: z.literal('run-reopened'), runId: z.int() }),
  /** A webhook's event, or where it is in the bucket. */
  z.object({
    kind: z.literal('host-event'),
    repoId: z.int(),
    digest: z.string(),
    /** Belfry's address, as the host reached it. */
    serverUrl: z.string(),
    event: z.union([z.object({ json: z.string() }), z.object({ key: z.string() })]),
  }),
  /**
   * A repo is to be synced with its host. `resumed` is set if the last worker that tried did not finish, and `periodic`
   * if only the repo's deadline calls for it.
   */
  z.object({
    kind: z.literal('sync'),
    repoId: z.int(),
    resumed: z.boolean().optional(),
    periodic: z.boolean().optional(),
  }),
  /** The git host is to be asked about the build of a forwarded fire. */
  z.object({ kind: z.literal('follow'), ...fire }),
  /** The retry of a forwarded build is due. This is the key of its fire. */
  z.object({ kind: z.literal('retry'), pk: z.string(), sk: z.string() }),
  /** A connection's repos are to be listed, or only the one that a webhook has shown is to be added. */
  z.object({
    kind: z.literal('discover'),
    connectionId: z.int(),
    repo: z.object({ externalId: z.string(), path: z.string() }).optional(),
  }),
  /** A task has ended, so the tokens that a host minted for it must be revoked. */
  z.object({ kind: z.literal('revoke'), taskId: z.int() }),
  /** A job waits for the archive of a commit. */
  z.object({ kind: z.literal('archive'), repoId: z.int(), commit: z.string() }),
  /** A cache's deadline has passed: it may have expired, or have been removed or abandoned. */
  z.object({ kind: z.literal('cache'), repoId: z.int(), cacheId: z.int() }),
  /** An alert has yet to reach the outboxes of its destinations. */
  z.object({ kind: z.literal('alert'), alertId: z.int() }),
  /** A destination's outbox may have something to send. */
  z.object({ kind: z.literal('outbox'), destinationId: z.int() }),
  /** An item's deadline has passed. */
  z.object({ kind: z.literal('deadline'), pk: z.string(), sk: z.string() }),
  /** A shard of the due index holds more than the tick should take on alone. */
  z.object({ kind: z.literal('shard'), shard: z.int() }),
]);

export type Message = z.output<typeof message>;
export type MessageOf<Kind extends Message['kind']> = Extract<Message, { kind: Kind }>;

export function encodeMessage(value: Message): string {
  // SQS refuses these two characters. JSON escapes all the others that it refuses.
  return JSON.stringify({ v: MESSAGE_FORMAT, ...value })
    .replaceAll('\ufffe', '\\ufffe')
    .replaceAll('\uffff', '\\uffff');
}

export function decodeMessage(body: string): Message {
  const value: unknown = JSON.parse(body);
  envelope.parse(value);
  return message.parse(value);
}

export function tryDecodeMessage(body: string): Message | undefined {
  try {
    return decodeMessage(body);
  } catch {
    return undefined;
  }
}
