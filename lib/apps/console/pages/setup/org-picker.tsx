import type { JSX } from 'preact';
import { hasDefaultUrl, HOST_TYPES, urlHint } from './host-types.ts';
import { SelectField, TextField, useDraft } from './parts.tsx';

/** An org on a git host. An empty `url` means the host's public service. */
export type HostOrg = Record<'type' | 'url' | 'org', string>;

export interface OrgPicker {
  chosen: HostOrg;
  fields: (errors: Record<string, string | undefined>) => JSX.Element;
}

export function useOrgPicker({ type, url, org }: HostOrg = { type: 'github', url: '', org: '' }): OrgPicker {
  const [draft, bind] = useDraft({ type, url, org });
  return {
    chosen: { type: draft.type, url: draft.url.trim(), org: draft.org.trim() },
    fields: (errors) => (
      <div class="fields">
        <SelectField label="Git host" options={Object.entries(HOST_TYPES)} {...bind('type')} />
        <TextField
          label="Address"
          required={!hasDefaultUrl(draft.type)}
          hint={urlHint(draft.type)}
          error={errors.url}
          {...bind('url')}
        />
        <TextField label={draft.type === 'gitlab' ? 'Group' : 'Org'} required error={errors.org} {...bind('org')} />
      </div>
    ),
  };
}
