// Installs and builds whatever is out of date; with `--no-build` it only installs.
// Plain JavaScript without dependencies: it runs before there are any.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { findNode } from '../bin/node.js';
import { isBuilt } from './fingerprint.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

if (!isInstalled()) {
  console.error('Installing dependencies...');
  // "npm ci" empties node_modules first, which may hold the very Node that runs this.
  const verb = existsSync('node_modules') ? 'install --no-save' : 'ci';
  run(`npm ${verb} --include=dev --include=optional --no-audit --no-fund --loglevel=error`, [], { shell: true });
}
// From 22.18 Node runs TypeScript as it is.
if (!process.argv.includes('--no-build') && !isBuilt()) run(findNode(22, 18), ['scripts/build.ts']);

function isInstalled() {
  const record = 'node_modules/.package-lock.json';
  if (!existsSync(record)) return false;
  const [wanted, present] = ['package-lock.json', record].map(
    (file) => JSON.parse(readFileSync(file, 'utf8')).packages,
  );
  return Object.entries(wanted).every(
    ([path, { version, optional }]) => path === '' || (present[path] ? present[path].version === version : optional),
  );
}

/** Progress goes to standard error, so that standard output holds only what the user asked for. */
function run(command, args, options) {
  const { status, error } = spawnSync(command, args, { stdio: ['ignore', 2, 2], ...options });
  if (error) console.error(error.message);
  if (status !== 0) process.exit(status ?? 1);
}
