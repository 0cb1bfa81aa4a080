import type { JSX } from 'preact';
import type { ScopeJson } from '../../../../server/api/shapes.ts';
import { useUser } from '../../session.ts';
import { SelectField, TextField, useDraft } from './parts.tsx';

const WIDEST_FIRST: [ScopeJson['scope'], string][] = [
  ['instance', 'The whole instance'],
  ['org', 'An org'],
  ['repo', 'A repo'],
];

export function ScopeName({ of: { scope, org, repo } }: { of: ScopeJson }): JSX.Element {
  if (scope === 'instance') return <>Instance</>;
  if (scope === 'org') return <>{org}/*</>;
  return repo ? <>{`${org}/${repo}`}</> : <span class="muted">A removed repo</span>;
}

interface ScopePicker {
  /** The chosen scope, as the fields of a request body. */
  named: { org?: string; repo?: string };
  fields: (errors: Record<string, string | undefined>) => JSX.Element;
}

/** Offers nothing wider than what the user is an admin of. */
export function useScopePicker(): ScopePicker {
  const adminGrants = useUser().grants.filter(({ role }) => role === 'admin');
  const options = WIDEST_FIRST.slice(
    WIDEST_FIRST.findIndex(([kind]) => adminGrants.some(({ scope }) => scope === kind)),
  );
  const widest = adminGrants.find(({ scope }) => scope === options[0]?.[0]);
  const [{ scope, org, repo }, bind] = useDraft({
    scope: widest?.scope ?? 'repo',
    org: widest?.org ?? '',
    repo: widest?.repo ?? '',
  });
  return {
    named: { ...(scope !== 'instance' && { org: org.trim() }), ...(scope === 'repo' && { repo: repo.trim() }) },
    fields: (errors) => (
      <>
        <SelectField label="Scope" options={options} {...bind('scope')} />
        {scope !== 'instance' && <TextField label="Org" required error={errors.org} {...bind('org')} />}
        {scope === 'repo' && <TextField label="Repo" required error={errors.repo} {...bind('repo')} />}
      </>
    ),
  };
}
