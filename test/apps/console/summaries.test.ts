import { describe, expect, it } from 'vitest';
import { markdownToHtml } from '../../../lib/apps/console/pages/runs/summaries/convert.ts';
import { range } from '../../../lib/base/collections.ts';
import { driving, job } from '../../execution/runs/support.ts';
import { sendSummaries } from '../../execution/summaries/support.ts';
import { useWorld } from '../../support/world.ts';
import { noChromium, useBrowser } from './browser.ts';

const world = useWorld();
const drive = driving(world);
/** Loopback, but another origin than the console's. A request to it fails the test. */
const ELSEWHERE = 'http://127.0.0.1:9';
const MARKUP = '<img src=x onerror=alert(1)> **plain**';

const REPORT = `# Nightly report :rocket:

| Suite | Result | Seconds | Notes |
|---|:-:|--:|---|
| \`unit\` | :white_check_mark: | 12 | ~~flaky~~ fixed in [the parser](${ELSEWHERE}/pull/1) |
| browser | :x: | 340 | ${'wide'.repeat(12)} |

- [x] Built
- [ ] Published

> [!WARNING]
> Coverage fell. ![The chart](${ELSEWHERE}/chart.png)

\`\`\`js
const list = new Array<string>(); // :x:
\`\`\`
`;
/** In the form that the summary of @actions/core has. */
const TOOLKIT = `<h2>Details</h2>
<table><tr><th colspan="2">File</th></tr><tr><td>a.ts</td><td>b.ts</td></tr></table>
<details><summary>Output</summary><pre lang="sh"><code>make all</code></pre></details>
<ol><li>First</li><li>Second</li></ol>
<blockquote cite="${ELSEWHERE}">Quoted</blockquote>
<hr>
`;

const HOSTILE = [
  '<script>window.ran = 1</script>',
  '<img src=x onerror="window.ran = 1"><details open ontoggle="window.ran = 1">open</details>',
  '<a href="javascript:window.ran=1">a</a> <a href=" jav&#x09;ascript:window.ran=1">b</a> [c](javascript:window.ran=1)',
  `[d](data:text/html,x) [e](/acme/app/settings) [f](#token=x) [g](//127.0.0.1:9) <a href="${ELSEWHERE}" ping="/x">h</a>`,
  `<form action="${ELSEWHERE}"><input type=password name=token><button>Sign in</button></form>`,
  '<div id="content" class="notice bad" style="position:fixed" role="alert" aria-label="x" data-label="x">div</div>',
  `<style>@import "${ELSEWHERE}/a.css"</style><link rel=stylesheet href="${ELSEWHERE}/b.css"><base href="${ELSEWHERE}">`,
  `<iframe src="${ELSEWHERE}"></iframe><video poster="${ELSEWHERE}/c"></video><table background="${ELSEWHERE}/d"></table>`,
  `<meta http-equiv=refresh content="0;${ELSEWHERE}"><svg onload="window.ran=1"><image href="${ELSEWHERE}/e"/></svg>`,
  `<math><mtext><table><mglyph><style><!--</style><img title="--><img src=x onerror='window.ran=1'>">`,
  `<b title='"onmouseover="window.ran=1' name="cookie">b</b><dialog open>dialog</dialog>`,
];

it.each([
  ['<ul><li>a<li>b</ul>', '<ul><li>a</li><li>b</li></ul>'],
  ['<div><b>a</div></b></table>', '<div><b>a</b></div>'],
  ['a List<String> <!-- note --> root:x:0', '<p>a List&lt;String&gt;  root:x:0</p>\n'],
  [`[![CI](${ELSEWHERE}/b.svg)](${ELSEWHERE})`, `<p><a href="${ELSEWHERE}">[Image: CI]</a></p>\n`],
  ['<div>'.repeat(2) + '<td colspan=1000 ALIGN=right>', '<div><div><td align="right"></td></div></div>'],
])('converts %s', (markdown, html) => expect(markdownToHtml(markdown)).toBe(html));

describe.skipIf(noChromium)("a run's summaries and annotations in the console", { timeout: 120_000 }, () => {
  const browser = useBrowser(world);
  const start = async (summaries) => {
    await drive.start({ build: job() });
    const task = await drive.runner.fetch();
    for (const [index, text] of summaries.entries()) await sendSummaries(drive.runner, task, [text], index);
    return task;
  };

  it('appear when the job ends, formatted, and stay readable after a rerun', async () => {
    const task = await start([]);
    const page = await browser.open('/acme/app/runs/1');
    const requested = [];
    page.on('request', (request) => requested.push(request.url()));
    await Promise.all([page.waitForResponse(/\/summaries/), page.reload()]);
    expect(requested.join()).not.toContain('markdown');

    await sendSummaries(drive.runner, task, [REPORT, TOOLKIT]);
    const lines = [`::error file=src/a.ts,line=3,title=Lint::${MARKUP}`, '::warning::two%0Alines', '::notice::Done'];
    await drive.runner.finish(task, 'failure', { lines });
    await page.getByRole('heading', { name: 'Nightly report 🚀' }).waitFor();
    expect(requested.join()).toContain('markdown');
    await page.getByRole('cell', { name: '✅' }).waitFor();
    await page.getByText('☑ Built').waitFor();
    await page.getByText('const list = new Array<string>(); // :x:').waitFor();
    const image = page.getByRole('link', { name: '[Image: The chart]' });
    expect(await image.getAttribute('href')).toBe(`${ELSEWHERE}/chart.png`);
    expect(await page.getByRole('columnheader', { name: 'File' }).getAttribute('colspan')).toBe('2');
    await page.locator('.markdown summary').click();
    await page.getByText('make all').waitFor();
    expect(await page.locator('.annotations li').first().textContent()).toBe(`errorbuildsrc/a.ts:3Lint${MARKUP}`);
    await browser.audit(page, 'run-summaries');

    await page.getByRole('button', { name: 'Rerun all jobs' }).click();
    const attempts = page.getByLabel('Annotations and summaries of');
    await attempts.waitFor();
    expect(await page.locator('.markdown').count()).toBe(0);
    await attempts.selectOption('1');
    await page.getByRole('heading', { name: 'Nightly report 🚀' }).waitFor();
  });

  it('cannot run script, make a request or borrow the look of the console', async () => {
    await start([...HOSTILE, ...range(10).map((index) => `filler ${index}`)]);
    const page = await browser.open('/acme/app/runs/1');
    await page.getByRole('button', { name: 'More summaries' }).click();
    await expect.poll(() => page.locator('.markdown:not([hidden])').count(), { timeout: 30_000 }).toBe(21);
    const found = await page.locator('.markdown *').evaluateAll((elements) => ({
      tags: [...new Set(elements.map(({ localName }) => localName))].sort(),
      attributes: [...new Set(elements.flatMap((element) => element.getAttributeNames()))].sort(),
      links: elements.flatMap((element) => element.getAttribute('href') ?? []),
    }));
    expect(found).toEqual({
      tags: ['a', 'b', 'details', 'div', 'p', 'table'],
      attributes: ['href', 'open', 'rel', 'target', 'title'],
      links: [ELSEWHERE],
    });
    expect(await page.evaluate('window.ran')).toBeUndefined();
  });

  it('that hold a very long block are shown whole, in pieces', async () => {
    const log = range(5000)
      .map((index) => `line ${index}\n`)
      .join('');
    await start([`\`\`\`\n${log}\`\`\`\n\n${'aא '.repeat(200_000)}`]);
    const page = await browser.open('/acme/app/runs/1');
    await page.locator('.markdown pre').waitFor({ timeout: 30_000 });
    expect(await page.locator('.markdown pre').textContent()).toBe(log);
    expect(await page.locator('.markdown p > div').count()).toBe(150);
  });

  it('that would stall the browser are shown as text, and the next one is still formatted', async () => {
    const fill = (piece) => piece.repeat(Math.floor(2 ** 20 / piece.length));
    const reopened = `<p>${range(20_000).map((index) => `<b title=${index}>`)}${'<p>x'.repeat(100_000)}`;
    const vast = `<table><tr>${'<td colspan=99 rowspan=99>x'.repeat(15_000)}${'<tr>'.repeat(14_000)}`;
    const stalling = [fill('<div>'), reopened, vast, fill('[a](<b *_')];
    await start([...stalling, '# Calm']);
    const page = await browser.open('/acme/app/runs/1');
    for (const index of stalling.keys()) {
      await page.getByText('too complex to format').nth(index).waitFor({ timeout: 30_000 });
      await page.getByRole('button', { name: 'More summaries' }).click();
    }
    await page.getByRole('heading', { name: 'Calm' }).waitFor();
  });
});
