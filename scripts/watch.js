// `npm run watch`: builds dist/, and builds it again whenever a source file is saved.
import { spawnSync } from 'node:child_process';
import { watch } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { findNode } from '../bin/node.js';
import { isBuilt } from './fingerprint.js';

/** An editor that saves several files, or one file in several writes, causes one build. */
const QUIET_MS = 200;

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

function build() {
  if (isBuilt()) return;
  const { status } = spawnSync(findNode(22, 18), ['scripts/build.ts'], { stdio: 'inherit' });
  console.log(status === 0 ? 'Built dist/.' : 'The build failed.');
}

let timer;
for (const folder of ['cdk', 'functions', 'lib', 'scripts']) {
  watch(folder, { recursive: true }, () => {
    clearTimeout(timer);
    timer = setTimeout(build, QUIET_MS);
  });
}
build();
console.log('Watching for changes. Press Ctrl-C to stop.');
