import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { asText } from '../../../../base/text.ts';
import type { AuditJson } from '../../../../server/api/routes/audit.ts';
import { query } from '../../api.ts';
import { useQuery, useResource } from '../../hooks.ts';
import { isAnyAdmin, useUser, widestScope } from '../../session.ts';
import { Loaded } from '../../ui/feedback.tsx';
import { Form } from '../../ui/form.tsx';
import { Page, Pager } from '../../ui/page.tsx';
import { formatTime } from '../../ui/time.tsx';
import { AdminsOnly, EmptyList, Table } from './parts.tsx';

export function Audit(): JSX.Element {
  return <Page title="Audit log">{isAnyAdmin(useUser()) ? <Log /> : <AdminsOnly to="look a change up" />}</Page>;
}

function Log(): JSX.Element {
  const user = useUser();
  const [{ scope = widestScope(user), refused, before }, setQuery] = useQuery();
  const [org, ...repo] = scope.split('/');
  const resource = useResource<AuditJson[]>(
    `/audit${query({ org, repo: repo.join('/'), refused, before, per_page: 50 })}`,
  );
  return (
    <>
      <div class="heading">
        <ScopeFilter key={scope} scope={scope} onChange={(chosen) => setQuery({ scope: chosen })} />
        <label class="row">
          <input
            type="checkbox"
            checked={Boolean(refused)}
            onChange={() => setQuery({ refused: refused ? '' : 'true' })}
          />
          Include refused changes
        </label>
      </div>
      <Loaded resource={resource}>
        {(entries) =>
          entries.length === 0 ? (
            <EmptyList paged={Boolean(before ?? resource.next)} title="No changes">
              Every change is listed here for as long as the retention lasts.
            </EmptyList>
          ) : (
            <Table columns={['When (your time)', 'Who', 'Change', 'Outcome']}>
              {entries.map((entry) => (
                <Row key={entry.id} entry={entry} />
              ))}
            </Table>
          )
        }
      </Loaded>
      <Pager resource={resource} />
    </>
  );
}

function ScopeFilter({ scope, onChange }: { scope: string; onChange: (scope: string) => void }): JSX.Element {
  const [text, setText] = useState(scope);
  return (
    <Form onSubmit={() => onChange(text.trim())}>
      <div class="row">
        <input
          aria-label="Org or repo"
          placeholder="org or org/repo"
          autocapitalize="off"
          spellcheck={false}
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
        />
        <button>Filter</button>
      </div>
    </Form>
  );
}

const OUTCOME_TONES = { done: 'good', unknown: 'warn', refused: 'bad' };

function Row({ entry }: { entry: AuditJson }): JSX.Element {
  const { at, actor, via, action, target, outcome, details } = entry;
  const fields = Object.entries(details).map(([name, value]) => `${name}: ${asText(value)}`);
  return (
    <tr>
      <td class="short">{formatTime(at)}</td>
      <td class="short" data-label="Who">
        {actor}
        {via && <small>{via}</small>}
      </td>
      <td class="wide">
        {/* Of a request only the method is shown, because the target is its route with the names filled in. */}
        <strong>{action.replace(/ \/.*/, '')}</strong> <code>{target.replace(/^\/api\/v1\//, '')}</code>
        {fields.length > 0 && <small>{fields.join(' · ')}</small>}
      </td>
      <td class="short">
        <span class={`tag ${OUTCOME_TONES[outcome]}`}>{outcome}</span>
      </td>
    </tr>
  );
}
