import { ROUTES } from '../../lib/server/api/routes/all.ts';

const PATTERNS = ROUTES.map(({ path }) => new RegExp(`^${path.replace(/\{\w+\}/g, '[^/]+')}/?$`));

/** How a successful JSON reply departs from what its route declares, and so from the OpenAPI description. */
export async function replyFaults({ method, url }, reply) {
  const { pathname } = new URL(url);
  const route = ROUTES.find((route, index) => route.method === method && PATTERNS[index].test(pathname));
  if (!route || !reply.ok || route.text) return [];
  const body = await reply.clone().json();
  const { data, error } = route.reply.safeParse(body);
  const faults = error?.issues.map(({ path, message }) => `${path.join('.')}: ${message}`) ?? undeclared(body, data);
  if (reply.status !== (route.status ?? 200)) faults.push(`the status is ${reply.status}`);
  return faults.map((fault) => `${method} ${route.path}: ${fault}`);
}

/** Parsing drops the fields that a schema does not know, at any depth. */
function undeclared(sent, parsed, path = '') {
  if (typeof sent !== 'object' || !sent) return [];
  return Object.entries(sent).flatMap(([key, value]) =>
    key in parsed ? undeclared(value, parsed[key], `${path}${key}.`) : `${path}${key}: is not in the schema`,
  );
}
