/** The routes of alerts' destinations. The instance, an org and a repo each have the same ones, for their admins. */
import { z } from 'zod';
import { InvalidInput, NotFound } from '../../../base/errors.ts';
import type { Context } from '../../../platform/context.ts';
import { outboxKey } from '../../../platform/keys.ts';
import { INSTANCE, roleIn, type Scope } from '../../../tenants/access/scope.ts';
import {
  DESTINATION_TYPES,
  hasName,
  listDestinations,
  type Destination,
} from '../../../scheduling/alerts/destination.ts';
import { addDestination, removeDestination, testDestination } from '../../../scheduling/alerts/manage.ts';
import { loadNotification } from '../../../scheduling/alerts/notification.ts';
import { DELIVERY_PREFIX, deliveryKey, type Delivery } from '../../../scheduling/alerts/outbox.ts';
import { urlSafeName } from '../input/fields.ts';
import { bodySchema } from '../input/read.ts';
import { fromPartition, pageQuery, readPage } from '../lists/paging.ts';
import { presentDelivery, presentDestination } from '../present/alerts.ts';
import { defineRoute, type Route } from '../router.ts';
import { addedDestinationShape, deliveryShape, destinationShape, fullDeliveryShape } from '../shapes/alerts.ts';

const MAX_ADDRESS_LENGTH = 2000;
const ID_BYTES = 17;

/** The first match wins, so wider scopes come first: a narrower one would take their `-` for a name. */
const SCOPES = [
  { whose: "the instance's", list: '/api/v1/alerts', item: '/api/v1/alerts/-/-/{name}' },
  { whose: "an org's", list: '/api/v1/alerts/{org}', item: '/api/v1/alerts/{org}/-/{name}' },
  { whose: "a repo's", list: '/api/v1/alerts/{org}/{repo}', item: '/api/v1/alerts/{org}/{repo}/{name}' },
] as const;

const newDestination = bodySchema(
  {
    name: urlSafeName,
    type: z.string().trim().toLowerCase().pipe(z.enum(DESTINATION_TYPES)),
    address: z.string().trim().max(MAX_ADDRESS_LENGTH).describe('A URL, or a mail address. It is never shown again'),
  },
  destinationShape,
);

async function findDestination(call: {
  context: Context;
  scope: Scope;
  params: { name: string };
}): Promise<Destination> {
  const all = await listDestinations(call.context, call.scope);
  const found = all.find((destination) => hasName(destination, call.params.name));
  if (found) return found;
  // The name is not quoted, because it may be an address that was given in its place.
  const names = all.map(({ name }) => name).join(', ');
  throw new NotFound(`there is no destination of that name in this scope, which has ${names || 'none'}`);
}

function defineScopeRoutes({ whose, list, item }: (typeof SCOPES)[number]): Route[] {
  return [
    defineRoute({
      method: 'GET',
      path: list,
      summary: `Lists ${whose} destinations for alerts`,
      access: 'admin',
      query: pageQuery,
      reply: z.array(destinationShape),
      async handle(call) {
        const page = await readPage<Destination>(call, {
          async *read(before = Infinity) {
            const all = await listDestinations(call.context, call.scope);
            yield all.filter(({ id }) => id < before).sort((one, other) => other.id - one.id);
          },
          orderOf: ({ id }) => id,
        });
        return Promise.all(page.map((destination) => presentDestination(call, destination)));
      },
    }),
    defineRoute({
      method: 'POST',
      path: list,
      summary: `Adds to ${whose} destinations for alerts`,
      body: newDestination,
      status: 201,
      reply: addedDestinationShape,
      async handle(call) {
        const { context, caller, scope, body, request, audit } = call;
        if (scope.org !== undefined && urlSafeName.safeParse(scope.org).data !== scope.org) {
          throw new InvalidInput(`"${scope.org}" cannot be the name of an org`);
        }
        const mayBePrivate = roleIn(caller, INSTANCE) === 'admin';
        const origin = { scope, mayBePrivate, serverUrl: request.url.origin, createdBy: caller.name };
        const added = await addDestination(context, { ...body, ...origin });
        const shown = await presentDestination(call, added);
        audit.target = `/api/v1/alerts/${shown.org || '-'}/${shown.repo || '-'}/${shown.name}`;
        return { ...shown, secret: added.secret };
      },
    }),
    defineRoute({
      method: 'DELETE',
      path: item,
      summary: `Removes one of ${whose} destinations`,
      reply: z.string(),
      async handle(call) {
        const destination = await findDestination(call);
        await removeDestination(call.context, destination);
        return `destination ${destination.name} deleted`;
      },
    }),
    defineRoute({
      method: 'POST',
      path: `${item}/test`,
      summary: `Sends a test to one of ${whose} destinations, and says how it went`,
      reply: deliveryShape,
      handle: async (call) => presentDelivery(await testDestination(call.context, await findDestination(call))),
    }),
    defineRoute({
      method: 'GET',
      path: `${item}/deliveries`,
      summary: `Lists the deliveries to one of ${whose} destinations`,
      access: 'admin',
      query: pageQuery.extend({
        alert: z.coerce.number("expected an alert's id").optional().describe('Only the deliveries of this alert'),
      }),
      reply: z.array(deliveryShape),
      async handle(call) {
        const { id } = await findDestination(call);
        const { alert } = call.query;
        const page = await readPage<Delivery>(call, {
          ...fromPartition<Delivery>(call.context, outboxKey(id).pk, DELIVERY_PREFIX),
          keep: (delivery) => alert === undefined || delivery.id === alert || delivery.alertIds.includes(alert),
          bytesOf: ({ alertIds }) => alertIds.length * ID_BYTES,
        });
        return page.map(presentDelivery);
      },
    }),
    defineRoute({
      method: 'GET',
      path: `${item}/deliveries/{number}`,
      summary: `Shows a delivery to one of ${whose} destinations, with all its alerts`,
      access: 'admin',
      reply: fullDeliveryShape,
      async handle(call) {
        const { context, params } = call;
        const destination = await findDestination(call);
        const delivery = await context.table.get<Delivery>(deliveryKey(destination.id, Number(params.number)));
        if (!delivery) throw new NotFound(`${destination.name} has no delivery ${params.number}`);
        const { alerts } = await loadNotification(context, destination, delivery);
        return { ...presentDelivery(delivery), alerts };
      },
    }),
  ];
}

export const ALERT_ROUTES = SCOPES.flatMap(defineScopeRoutes);
