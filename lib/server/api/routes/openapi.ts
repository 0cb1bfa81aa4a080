import { z } from 'zod';
import { describeApi } from '../openapi/describe.ts';
import { defineRoute, type Route } from '../router.ts';

/** The table is asked for late, since this route is a part of it. */
export function openApiRoute(routes: () => readonly Route[]): Route {
  let description: ReturnType<typeof describeApi> | undefined;
  return defineRoute({
    method: 'GET',
    path: '/api/v1/openapi.json',
    summary: 'Describes this API in OpenAPI 3.1',
    public: true,
    reply: z.looseObject({ openapi: z.string() }),
    handle: ({ request }) => ({ ...(description ??= describeApi(routes())), servers: [{ url: request.url.origin }] }),
  });
}
