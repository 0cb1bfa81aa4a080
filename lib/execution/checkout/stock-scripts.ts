/**
 * Scripts that take the place of three actions on a stock runner. They need Node 18, which the originals need too, and
 * tar. A runner evaluates expressions in them, so they must not spell one; and it may save them as either kind of module.
 */
import { ARTIFACT_PATHS } from '../../formats/protocol/artifacts.ts';
import { CHECKOUT_PATH } from '../../formats/protocol/constants.ts';

function script(known: string[], body: string): string {
  return String.raw`(async () => {
const [fs, path, os, crypto, { execFileSync }, { pipeline }] = await Promise.all(
  ['fs', 'path', 'os', 'crypto', 'child_process', 'stream/promises'].map((name) => import(name)));
const { env } = process;
const input = (name) => (env['BELFRY_INPUT_' + name.toUpperCase().replace(/-/g, '_')] || '').trim();
const isTrue = (name) => input(name).toLowerCase() === 'true';
const rules = JSON.parse(env.BELFRY_VERSION_RULES || '{}');
const warn = (message) => console.log('::warning::' + message);
const locate = (text) => path.resolve(text.replace(/^~(?=$|\/)/, () => os.homedir()));
const fail = (message) => { throw new Error(message); };
const output = (name, value) => env.GITHUB_OUTPUT && fs.appendFileSync(env.GITHUB_OUTPUT, name + '=' + value + '\n');
const run = (program, args, options) => execFileSync(program, args, { stdio: ['pipe', 1, 2], ...options });
if (typeof fetch !== 'function') fail('This step needs Node 18 or later.');
for (const variable of Object.keys(env).filter((each) => each.startsWith('BELFRY_INPUT_'))) {
  const name = variable.slice('BELFRY_INPUT_'.length).toLowerCase().replace(/_/g, '-');
  if (!${JSON.stringify(known)}.includes(name) && !/^(false)?$/i.test(input(name)))
    fail('On this runner, Belfry cannot honour the input "' + name + '". Remove it, or use belfry runner.');
}
const request = async (url, init) => {
  for (let tries = 1; ; tries++) {
    const reply = await fetch(url, init).catch((error) => tries < 70 ? undefined : Promise.reject(error));
    if (reply && reply.ok) return reply;
    const { error } = reply ? await reply.json().catch(() => ({})) : {};
    if (reply && (tries >= 70 || (reply.status < 500 && reply.status !== 429))) fail(error || 'HTTP ' + reply.status);
    await new Promise((resume) => setTimeout(resume, Math.min(tries * 200, 5000)));
  }
};
const ask = async (route, body) => {
  const headers = { authorization: 'Bearer ' + env.BELFRY_JOB_TOKEN, 'content-type': 'application/json' };
  const init = { method: body ? 'POST' : 'GET', headers, body: JSON.stringify(body) };
  return (await request(env.BELFRY_SERVER + route, init)).json();
};
const temp = fs.mkdtempSync(path.join(os.tmpdir(), 'belfry-'));
process.on('exit', () => fs.rmSync(temp, { recursive: true, force: true }));
const file = path.join(temp, 'archive.tar.gz');
const download = async (url) => pipeline((await request(url)).body, fs.createWriteStream(file));
const digest = async () => {
  const hash = crypto.createHash('sha256');
  for await (const chunk of fs.createReadStream(file)) hash.update(chunk);
  return hash.digest('hex');
};
${body.trim()}
})().catch((error) => { console.log('::error::' + error.message.replace(/\s+/g, ' ')); process.exitCode = 1; });
`;
}

const CHECKOUT = String.raw`
const commit = env.GITHUB_SHA;
if (!['', env.GITHUB_REPOSITORY.toLowerCase()].includes(input('repository').toLowerCase()))
  fail('The job can read only its own repo. Give this step a token for ' + input('repository') + '.');
if (!['', commit, env.GITHUB_REF, env.GITHUB_REF_NAME].includes(input('ref')))
  fail('On this runner, Belfry checks out only the commit of the run. Remove the input "ref".');
if (!['', env.BELFRY_JOB_TOKEN].includes(input('token'))) console.log('::warning::The input "token" is not used.');
const cwd = path.resolve(input('path'));
if (path.relative('.', cwd).split(path.sep)[0] === '..') fail('The path is outside the workspace.');
const depth = input('fetch-depth') || '1';
if (input('clean').toLowerCase() === 'false') warn('The folder is emptied, although "clean" is false.');
const grant = await ask('${CHECKOUT_PATH}');
fs.mkdirSync(cwd, { recursive: true });
for (const name of fs.readdirSync(cwd)) fs.rmSync(path.join(cwd, name), { recursive: true, force: true });
if (grant.kind === 'archive') {
  console.log('Unpacking the archive of ' + commit + '. There is no .git folder.');
  if (depth !== '1') console.log('::warning::An archive has no history, so "fetch-depth" has no effect.');
  await download(grant.url);
  run('tar', ['-xzf', file, '--strip-components=1', '--no-same-owner'], { cwd });
} else {
  const basic = btoa((grant.user || 'x-access-token') + ':' + grant.token);
  for (const secret of [grant.token, basic]) console.log('::add-mask::' + secret);
  const login = { GIT_CONFIG_KEY_0: 'http.extraHeader', GIT_CONFIG_VALUE_0: 'Authorization: Basic ' + basic };
  const git = (...args) => run('git', args, { cwd, env: { ...env, ...login, GIT_CONFIG_COUNT: '1', GIT_TERMINAL_PROMPT: '0' } });
  git('init', '--quiet');
  git('remote', 'add', '--', 'origin', grant.url);
  const everything = ['+refs/heads/*:refs/remotes/origin/*', '+refs/tags/*:refs/tags/*'];
  git('fetch', '--quiet', ...(depth === '0' ? ['origin', ...everything] : ['--depth=' + depth, 'origin']), commit);
  git('checkout', '--quiet', '--detach', commit);
}
output('commit', commit);
output('ref', env.GITHUB_REF);`;

const UPLOAD = String.raw`
if (!input('path') || /[\n*?]|\[.+\]|^!/.test(input('path')))
  fail('On this runner, "path" must be one file or one folder, with no pattern.');
for (const unused of ['retention-days', 'compression-level']) if (input(unused)) warn('"' + unused + '" has no effect.');
if (input('archive') && !rules.canSkipArchive) warn('"archive" has no effect in this version of the action.');
const singleFile = rules.canSkipArchive && input('archive').toLowerCase() === 'false';
const includeHidden = input('include-hidden-files') ? isTrue('include-hidden-files') : rules.includesHiddenFiles;
const start = locate(input('path'));
const files = [];
const visit = (at, ancestors) => {
  const stats = fs.statSync(at, { throwIfNoEntry: false });
  if (!stats || (at !== process.cwd() && path.basename(at).startsWith('.') && !includeHidden)) return;
  const real = fs.realpathSync(at);
  if (stats.isFile()) files.push(at);
  else if (stats.isDirectory() && !ancestors.includes(real))
    for (const each of fs.readdirSync(at)) visit(path.join(at, each), [...ancestors, real]);
};
visit(start, []);
if (files.length === 0) {
  const message = 'There are no files at ' + input('path') + ', so nothing was uploaded.';
  const ifNone = input('if-no-files-found').toLowerCase();
  return ifNone === 'error' ? fail(message) : console.log((ifNone === 'ignore' ? '' : '::warning::') + message);
}
if (singleFile && files.length > 1) fail('With archive: false, "path" must name one file, but it names ' + files.length + '.');
const name = singleFile ? path.basename(files[0]) : input('name') || 'artifact';
const cwd = singleFile || files[0] === start ? path.dirname(files[0]) : start;
const list = files.map((each) => './' + path.relative(cwd, each) + '\0').join('');
run('tar', ['-czhf', file, '--null', '-T', '-'], { cwd, input: list });
const wanted = { name, size: fs.statSync(file).size, sha256: await digest(), overwrite: isTrue('overwrite') };
const { urls, part_bytes, ...ticket } = await ask('${ARTIFACT_PATHS.begin}', wanted);
const [source, part, etags] = [fs.openSync(file), Buffer.alloc(part_bytes), []];
for (const url of urls) {
  const reply = await request(url, { method: 'PUT', body: part.subarray(0, fs.readSync(source, part)) });
  etags.push(reply.headers.get('etag'));
}
const { id, url } = await ask('${ARTIFACT_PATHS.finish}', { ...wanted, ...ticket, etags });
output('artifact-id', id);
output('artifact-url', url);
output('artifact-digest', wanted.sha256);
console.log('Uploaded "' + name + '": ' + wanted.size + ' bytes.');`;

const DOWNLOAD = String.raw`
const target = locate(input('path') || (rules.pathDefaultsToName ? input('name') : ''));
const ids = input('artifact-ids').split(/[\s,]+/).filter(Boolean);
if (input('name') && ids.length > 0) fail('Give the input "name" or "artifact-ids", not both.');
if (/[[{(\\]|^[!#]/.test(input('pattern'))) fail('On this runner, "pattern" may hold only the wildcards * and ?.');
const wildcards = input('pattern').replace(/[.+^$|)}\]]/g, '\\$&').replace(/\?/g, '.').replace(/\*+/g, '.*');
const isWanted = ({ id, name }) => ids.length > 0 ? ids.includes(String(id)) : new RegExp('^' + (wildcards || '.*') + '$').test(name);
const all = input('name') ? [{ name: input('name') }] : (await ask('${ARTIFACT_PATHS.list}')).artifacts.filter(isWanted).reverse();
const missing = ids.filter((id) => !all.some((each) => String(each.id) === id));
if (missing.length > 0) (all.length > 0 ? warn : fail)('This run has no artifact with the id ' + missing.join(', ') + '.');
if (all.length === 0) warn('This run has no artifact that matches.');
const flat = input('name') || isTrue('merge-multiple') || (rules.flattensOnlyMatch && all.length === 1);
for (const { name } of all) {
  const grant = await ask('${ARTIFACT_PATHS.download}?name=' + encodeURIComponent(name));
  await download(grant.url);
  if ((await digest()) !== grant.sha256) fail('The artifact "' + name + '" does not match its checksum.');
  const cwd = flat ? target : path.join(target, name);
  fs.mkdirSync(cwd, { recursive: true });
  run('tar', ['-xzf', file, '--no-same-owner'], { cwd });
  console.log('Downloaded "' + name + '" to ' + cwd);
}
output('download-path', target);`;

export const STAND_INS = {
  checkout: script(['repository', 'ref', 'path', 'token', 'fetch-depth', 'clean', 'show-progress'], CHECKOUT),
  'upload-artifact': script(
    [
      'name',
      'path',
      'if-no-files-found',
      'overwrite',
      'include-hidden-files',
      'retention-days',
      'compression-level',
      'archive',
    ],
    UPLOAD,
  ),
  'download-artifact': script(['name', 'path', 'merge-multiple', 'pattern', 'artifact-ids'], DOWNLOAD),
};
