/** A web worker that converts Markdown, so that the page can stop a conversion that takes too long. */
import { markdownToHtml } from './convert.ts';

addEventListener('message', ({ data }: MessageEvent<string>) => {
  try {
    postMessage(markdownToHtml(data));
  } catch {
    postMessage(null);
  }
});
postMessage('ready');
