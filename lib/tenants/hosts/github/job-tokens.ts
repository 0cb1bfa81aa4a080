import { intersect, type Permissions } from '../../../formats/workflow/permissions.ts';
import type { JobTokens } from '../../../platform/host.ts';
import type { GitHubApp } from './app.ts';

export function jobTokensOf(app: GitHubApp): JobTokens {
  return {
    async mint(repo, wanted) {
      let granted: Permissions = {};
      const token = await app.mintWithin(repo, (allowed) => {
        granted = intersect(wanted, toWorkflowNames(allowed));
        return toApiNames(granted);
      });
      return { token, granted };
    },
    revoke: (token) => app.revoke(token),
    actor: async (repo) => `${(await app.installation(repo)).appSlug}[bot]`,
  };
}

/** A workflow's `pull-requests` is the API's `pull_requests`. The API also has `admin`, which includes `write`. */
function toWorkflowNames(permissions: Record<string, string>): Permissions {
  return Object.fromEntries(
    Object.entries(permissions).map(([name, level]) => [name.replaceAll('_', '-'), level === 'read' ? level : 'write']),
  );
}

function toApiNames(permissions: Permissions): Record<string, string> {
  return Object.fromEntries(Object.entries(permissions).map(([name, level]) => [name.replaceAll('-', '_'), level]));
}
