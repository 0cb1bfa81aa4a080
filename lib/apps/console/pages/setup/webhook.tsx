import type { JSX } from 'preact';
import type { RepoJson } from '../../../../server/api/shapes.ts';
import { Copyable } from './parts.tsx';

export function Webhook({ repo }: { repo: RepoJson }): JSX.Element {
  if (!repo.webhook_url) return <p class="muted">Plain git needs no webhook: Belfry polls this repo each minute.</p>;
  return (
    <>
      <p class="muted">
        On the git host, add a webhook that sends pushes and pull requests here, with the secret from when the host was
        connected. One on the org or the app covers all its repos.
      </p>
      <Copyable what="webhook address" text={repo.webhook_url} />
    </>
  );
}
