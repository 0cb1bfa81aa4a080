#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { findNode } from './node.js';
import { followSupervisor, supervise } from './supervise.js';

const cli = new URL('../dist/cli/main.js', import.meta.url);
const node = findNode(22, 5);
// The CLI runs as a supervised child if this Node is too old, or under npm. npm forwards Ctrl-C to a process that
// already got it from the terminal, and the CLI would take the second one to mean "exit without cleaning up".
const startedByNpm = ['start', 'npx'].includes(process.env.npm_lifecycle_event);

if (!followSupervisor() && (node !== process.execPath || startedByNpm)) {
  supervise(node, [fileURLToPath(import.meta.url), ...process.argv.slice(2)], { stopWithParent: startedByNpm });
} else if (existsSync(cli)) {
  silenceSqliteWarning();
  await import(cli.href);
} else {
  console.error('Belfry is not built yet. Run "npm ci" in its folder.');
  process.exitCode = 1;
}

/** Local queues are kept in node:sqlite. A user can do nothing about the warning that it is experimental. */
function silenceSqliteWarning() {
  const emitWarning = process.emitWarning.bind(process);
  process.emitWarning = (warning, ...rest) => {
    if (!String(warning).startsWith('SQLite is an experimental feature')) emitWarning(warning, ...rest);
  };
}
