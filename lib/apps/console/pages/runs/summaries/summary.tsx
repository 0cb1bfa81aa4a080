import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';

/** Laying out much more text than this at once would stall the page. */
const LONG_TEXT = 20_000;

/** One step's summary. If it cannot be formatted, its source is shown. */
export function Summary({ markdown, label }: { markdown: string; label: string }): JSX.Element {
  const container = useRef<HTMLDivElement>(null);
  const [state, setState] = useState<'loading' | 'shown' | 'too-complex' | 'failed'>('loading');
  useEffect(() => {
    const stop = new AbortController();
    const show = async (): Promise<void> => {
      const { renderMarkdown } = await import('./markdown.ts');
      const fragment = await renderMarkdown(markdown, stop.signal);
      if (stop.signal.aborted) return;
      container.current?.replaceChildren(fragment);
      setState('shown');
    };
    show().catch((error: unknown) => {
      if (!stop.signal.aborted) setState(error instanceof RangeError ? 'too-complex' : 'failed');
    });
    return () => stop.abort();
  }, [markdown]);

  const isPlain = state === 'too-complex' || state === 'failed';
  return (
    <>
      {state === 'loading' && <p class="muted">Loading…</p>}
      {state === 'too-complex' && <p class="muted">This summary is too complex to format, so here is its text.</p>}
      {state === 'failed' && <p class="muted">The formatter did not load, so here is the summary's text.</p>}
      {isPlain && <PlainText text={markdown} label={label} />}
      <div
        ref={container}
        class={markdown.length > LONG_TEXT ? 'markdown long' : 'markdown'}
        role="group"
        aria-label={label}
        tabIndex={0}
        hidden={state !== 'shown'}
      />
    </>
  );
}

function PlainText({ text, label }: { text: string; label: string }): JSX.Element {
  return (
    <>
      <pre class="summary-source" role="group" aria-label={label} tabIndex={0}>
        {text.slice(0, LONG_TEXT)}
      </pre>
      {text.length > LONG_TEXT && (
        <p class="muted">
          It is cut here. <code>belfry view run --full</code> prints all of it.
        </p>
      )}
    </>
  );
}
