import type { ComponentChildren, JSX } from 'preact';
import type { Resource } from '../hooks.ts';

/** Shows a resource's loading and error states. What was loaded stays, under the error, when a refresh fails. */
export function Loaded<T>({
  resource,
  children,
}: {
  resource: Resource<T>;
  children: (data: T) => ComponentChildren;
}): JSX.Element {
  const { data, error, reload } = resource;
  return (
    <>
      {error && (
        <Notice tone="bad">
          {sentence(error.message)} <button onClick={reload}>Try again</button>
        </Notice>
      )}
      {data !== undefined && children(data)}
      {data === undefined && !error && (
        <div class="loading" role="status">
          Loading…
        </div>
      )}
    </>
  );
}

export function Notice({
  tone,
  children,
}: {
  tone: 'bad' | 'warn' | 'good' | 'info';
  children: ComponentChildren;
}): JSX.Element {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </div>
  );
}

export function Failure({ error }: { error: Error | undefined }): JSX.Element | null {
  return error ? <Notice tone="bad">{sentence(error.message)}</Notice> : null;
}

/** An empty state. Its children say what to do next. */
export function Empty({ title, children }: { title: string; children: ComponentChildren }): JSX.Element {
  return (
    <div class="empty card">
      <strong>{title}</strong>
      {children}
    </div>
  );
}

/** Capitalizes an API message, unless it starts with a name or a path. */
export function sentence(text: string): string {
  return text.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase());
}
