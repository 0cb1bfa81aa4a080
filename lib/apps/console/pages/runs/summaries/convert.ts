import { Marked } from 'marked';
import { simplifyHtml } from './simplify.ts';

const marked = new Marked({ gfm: true, renderer: { checkbox: ({ checked }) => (checked ? '☑ ' : '☐ ') } });

/** GitHub's `> [!NOTE]` and its like. */
const ALERT = /<blockquote>\n<p>\[!(note|tip|important|warning|caution)\]/gi;

/** Turns GitHub-flavoured Markdown into HTML that has yet to be sanitized. On some text it takes minutes. */
export function markdownToHtml(markdown: string): string {
  const html = marked.parse(markdown, { async: false }).replace(ALERT, (_, kind: string) => {
    return `<blockquote><p><strong>${kind.charAt(0).toUpperCase()}${kind.slice(1).toLowerCase()}</strong><br>`;
  });
  return simplifyHtml(html);
}
