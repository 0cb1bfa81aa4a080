import { z } from 'zod';
import { describeApi } from '../openapi/describe.ts';
import { defineRoute, type Route } from '../router.ts';

/** `routes` is a function because this route is itself one of them, so the list does not exist yet. */
export function openApiRoute(routes: () => readonly Route[]): Route {
  let description: ReturnType<typeof describeApi> | undefined;
  return defineRoute({
    method: 'GET',
    path: '/api/v1/openapi.json',
    summary: 'Describes this API in OpenAPI 3.1',
    public: true,
    reply: z.looseObject({ openapi: z.string() }),
    handle({ request }) {
      description ??= describeApi(routes());
      return { ...description, servers: [{ url: request.url.origin }] };
    },
  });
}
