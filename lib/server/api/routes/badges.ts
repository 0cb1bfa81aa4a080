import { z } from 'zod';
import { NotFound } from '../../../base/errors.ts';
import { drawBadge } from '../../../formats/badge.ts';
import { findByBadgeToken } from '../../../scheduling/badge/address.ts';
import { readBadgeStatus } from '../../../scheduling/badge/status.ts';
import { defineRoute } from '../router.ts';

const FILE_NAME = /^([\da-f]{48})\.svg$/;

const HEADERS = {
  // Git hosts show a README's images through a caching proxy. This is how long a badge may be stale, or outlive its switch.
  'cache-control': 'max-age=60',
  // An SVG that is opened on its own is a document, on the console's origin.
  'content-security-policy': "default-src 'none'; sandbox",
  'cross-origin-resource-policy': 'cross-origin',
  'x-robots-tag': 'noindex',
};

export const BADGE_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/badges/{file}',
    summary: "Draws a schedule's status badge. Its address is the schedule's badge_url",
    public: true,
    reply: z.string(),
    text: 'image/svg+xml',
    async handle({ context, params, headers }) {
      const token = FILE_NAME.exec(params.file)?.[1];
      const schedule = token === undefined ? undefined : await findByBadgeToken(context, token);
      const status = schedule && (await readBadgeStatus(context, schedule));
      // One reply for every cause, so that it does not tell whether the address ever had a badge.
      if (!status) throw new NotFound('there is no such badge');
      Object.assign(headers, HEADERS);
      return drawBadge(status);
    },
  }),
];
