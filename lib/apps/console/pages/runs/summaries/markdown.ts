/** Turns a job's Markdown into elements that are safe to show. The page loads this file only if a run has a summary. */
import DOMPurify from 'dompurify';
import { SECOND } from '../../../../../base/clock.ts';
import { ATTRIBUTES, LINK, TAGS } from './allowed.ts';
import { requireSmallTables, splitLongBlocks } from './layout-limits.ts';

const WORKER_URL = '/-/assets/markdown_worker.js';
const TIME_LIMIT = 5 * SECOND;

interface TrustedTypes {
  createPolicy(name: string, rules: { createScriptURL: () => string }): { createScriptURL(url: string): string };
}

/** The content security policy lets a worker start only from a trusted URL. This policy can make no other. */
const workerPolicy = (globalThis as { trustedTypes?: TrustedTypes }).trustedTypes?.createPolicy('markdown-worker', {
  createScriptURL: () => WORKER_URL,
});

let worker: Worker | undefined;
/** Summaries take turns, so that each has the whole time limit and the page responds between them. */
let queue: Promise<unknown> = Promise.resolve();

/** Rejects if the text is too complex to show, or if `signal` is aborted before its turn. */
export function renderMarkdown(markdown: string, signal: AbortSignal): Promise<DocumentFragment> {
  const rendered = queue.then(async () => {
    signal.throwIfAborted();
    return sanitize(await convert(markdown));
  });
  queue = rendered.catch(() => undefined);
  return rendered;
}

async function convert(markdown: string): Promise<string> {
  let html: string | null;
  try {
    if (!worker) {
      worker = new Worker(workerPolicy?.createScriptURL(WORKER_URL) ?? WORKER_URL, { type: 'module' });
      await nextMessage(worker);
    }
    worker.postMessage(markdown);
    html = await nextMessage(worker, AbortSignal.timeout(TIME_LIMIT));
  } catch (error) {
    worker?.terminate();
    worker = undefined;
    throw error;
  }
  if (html === null) throw new RangeError('the summary is too complex');
  return html;
}

function nextMessage(from: Worker, timeUp?: AbortSignal): Promise<string | null> {
  return new Promise((resolve, reject) => {
    from.onmessage = ({ data }: MessageEvent<string | null>) => resolve(data);
    from.onerror = () => reject(new Error('the worker failed'));
    timeUp?.addEventListener('abort', () => reject(new RangeError('the summary takes too long')));
  });
}

function sanitize(html: string): DocumentFragment {
  const fragment = DOMPurify.sanitize(html, {
    ALLOWED_TAGS: TAGS,
    ALLOWED_ATTR: [...ATTRIBUTES.keys()],
    ALLOW_ARIA_ATTR: false,
    ALLOW_DATA_ATTR: false,
    ALLOWED_URI_REGEXP: LINK,
    // Any attribute that is not listed here must pass as a link.
    ADD_URI_SAFE_ATTR: [...ATTRIBUTES.keys()].filter((name) => name !== 'href'),
    RETURN_DOM_FRAGMENT: true,
  });
  if (!fragment) throw new RangeError('the summary cannot be parsed');
  requireSmallTables(fragment);
  splitLongBlocks(fragment);
  for (const link of fragment.querySelectorAll('a[href]')) {
    link.setAttribute('target', '_blank');
    link.setAttribute('rel', 'noopener noreferrer nofollow');
  }
  return fragment;
}
