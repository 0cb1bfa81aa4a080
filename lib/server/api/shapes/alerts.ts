import { z } from 'zod';
import { ALERT_KINDS } from '../../../scheduling/alerts/alert.ts';
import { DESTINATION_TYPES } from '../../../scheduling/alerts/destination.ts';
import { DELIVERY_STATUSES } from '../../../scheduling/alerts/outbox.ts';

const attemptShape = z.object({ at: z.number(), error: z.string().describe('Empty if the attempt succeeded') });

export const destinationShape = z.object({
  id: z.number(),
  name: z.string(),
  type: z.enum(DESTINATION_TYPES),
  scope: z.enum(['instance', 'org', 'repo']),
  org: z.string(),
  repo: z.string(),
  last_attempt: attemptShape.nullable(),
  warnings: z.array(z.string()),
  created_at: z.number(),
  created_by: z.string(),
});
export type DestinationJson = z.infer<typeof destinationShape>;

export const addedDestinationShape = destinationShape.extend({
  secret: z.string().optional().describe("The key of a webhook's signatures. It is shown only here"),
});
export type AddedDestinationJson = z.infer<typeof addedDestinationShape>;

export const deliveryShape = z.object({
  number: z.number(),
  id: z.number().describe("The alert's id, or the digest's. Every attempt carries it"),
  status: z.enum(DELIVERY_STATUSES),
  counts: z.record(z.string(), z.number()).describe('The number of alerts of each kind'),
  alert_ids: z.array(z.number()),
  attempts: z.array(attemptShape),
  retry_at: z.number(),
  created_at: z.number(),
});
export type DeliveryJson = z.infer<typeof deliveryShape>;

export const alertShape = z.object({
  id: z.number(),
  kind: z.enum(ALERT_KINDS),
  repo: z.string().nullable(),
  schedule: z.string().nullable(),
  schedule_id: z.number().nullable(),
  branch: z.string().nullable(),
  scheduled_for: z.number().nullable(),
  reason: z.string(),
  job: z.string().nullable(),
  run_id: z.number().nullable(),
  link: z.string(),
  raised_at: z.number(),
});

export const fullDeliveryShape = deliveryShape.extend({ alerts: z.array(alertShape) });
export type FullDeliveryJson = z.infer<typeof fullDeliveryShape>;
