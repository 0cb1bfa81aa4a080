import { expect, test } from 'vitest';
import { scripted } from './support.ts';

const down = (message) => Promise.reject(new TypeError('fetch failed', { cause: new Error(message) }));

test.each([
  ["the API's error", () => Response.json({ error: 'No \x1b[2J' }, { status: 404 }), /^error: No \\u001b\[2J\n$/],
  ['throttling', () => Response.json({ message: 'Too Many Requests' }, { status: 429 }), /429 \(Too Many Requests\)/],
  ['an unknown route', () => Response.json({ message: 'Not Found' }, { status: 404 }), /Not Found.*BELFRY_URL/],
  ["a proxy's page", () => new Response('<html>', { status: 502 }), /HTTP 502/],
  ['another site', () => new Response('<html>'), /no JSON.*BELFRY_URL/],
  ['another API', () => Response.json({}), /no list.*BELFRY_URL/],
  ['a redirect', () => Response.redirect('https://127.0.0.1/x', 301), /redirect to https:\/\/127.0.0.1\/x/],
  ['no server', () => down('connect ECONNREFUSED'), /No answer from http:\/\/127.0.0.1:8080.*belfry serve/],
])('explains %s in one line', async (_, reply, cause) => {
  const result = await scripted('get repos', reply);
  expect(result).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(cause) });
  expect(result.stderr.trimEnd()).not.toContain('\n');
});

test('a change whose reply was lost is not repeated, and may have been made', async () => {
  const { stderr, requests } = await scripted('add run -r a/b -w ci.yml', () => down('other side closed'));
  expect(requests).toHaveLength(1);
  expect(stderr).toContain('may have been made');
});

test('paging keeps the path prefix, stays on the origin and lists a shifted item once', async () => {
  const link = '<http://127.0.0.1:9/r?page=1>; rel="first", <http://127.0.0.1:9/r?page=2>; rel="next"';
  const { stdout, requests } = await scripted(
    'get repos --json',
    (url) =>
      url.searchParams.has('page')
        ? Response.json([{ id: 2 }, { id: 1 }])
        : Response.json([{ id: 3 }, { id: 2 }], { headers: { link } }),
    { BELFRY_URL: ' http://127.0.0.1:7000/ci/ ' },
  );
  expect(JSON.parse(stdout)).toEqual([{ id: 3 }, { id: 2 }, { id: 1 }]);
  expect(requests[1].url).toBe('http://127.0.0.1:7000/ci/api/v1/repos?page=2&per_page=100');
});

test.each([
  ['../lib', '/home/ci/lib'],
  ['./a:b', '/home/ci/app/a:b'],
  ['git@example.com:acme/app.git', 'git@example.com:acme/app.git'],
  ['file:///srv/app', 'file:///srv/app'],
])('add repo sends --url %s as %s', async (given, url) => {
  const { requests } = await scripted(`add repo -o acme --name app --url ${given} --json`, () => Response.json({}));
  expect(requests[0].body).toEqual({ org: 'acme', name: 'app', host: 'git', url });
});

test.each([
  ['get repos', { BELFRY_TOKEN: '' }, /Set BELFRY_TOKEN/],
  ['get repos', { BELFRY_TOKEN: 'sesame\nmore' }, /line break/],
  ['get repos', { BELFRY_URL: 'localhost:8080' }, /BELFRY_URL must be/],
  ['get repos', { BELFRY_URL: 'http://me:sesame@127.0.0.1' }, /no login/],
  ['get repos --per-page 101', {}, /1 to 100/],
  ['get runs', {}, /Name the repo/],
  ['get runs -r a/b/c', {}, /org\/name/],
  ['get runs -o x -r a/b', {}, /--org is "x"/],
  ['get shedules', {}, /Did you mean schedules/],
  ['add schedule -r a/b -n x', {}, /--entry or --preset is required/],
  ['add repo -r a/b', {}, /--url/],
  ['view schedule -r a/b --name x --schedule y', {}, /differ/],
  ['view run -r a/b --run last', {}, /number or id/],
  ['update schedule -r a/b -n x', {}, /Nothing to change/],
  ['update schedule -r a/b -n x --active maybe', {}, /true or false/],
  ['update schedule -r a/b -n x --pause --resume', {}, /cannot be used with/],
  ['update run -r a/b --run 1', {}, /--cancel/],
  ['remove schedule -r a/b -n ..', {}, /not a valid name/],
  ['remove repo', { BELFRY_REPO: 'a/b' }, /--repo is required/],
  ['remove', {}, /Usage: belfry remove/],
])('refuses "%s" with %j before any request', async (line, env, cause) => {
  const result = await scripted(line, () => Response.json([]), env);
  expect(result).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(cause), requests: [] });
  expect(result.stderr).not.toContain('sesame');
});

test.each(['--help', 'add schedule --help', 'help logs', 'next --help'])('"%s" shows examples', async (line) => {
  expect(await scripted(line, down)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Examples:\n  belfry '),
  });
});

test.each(['serve --help', 'help runner'])('"%s" loads the real command', async (line) => {
  expect(await scripted(line, down)).toMatchObject({ code: 0, stdout: expect.stringMatching(/^ +--\w+ </m) });
});
