import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { bundleModule } from '../../../scripts/bundles.ts';
import { BUGS } from './bugs.ts';

/** Builds the simulation, with a bug from `BUGS` planted in Belfry's code if one is named. Returns its runner. */
export async function prepare(bug) {
  const folder = resolve('node_modules/.cache/belfry', `simulation-${bug ?? 'sound'}`);
  await bundleModule('test/system/simulation/episode.ts', folder, bug ? [plant(BUGS[bug])] : []);
  const source = `
    const { parentPort, workerData } = await import('node:worker_threads');
    const { episode } = await import(${JSON.stringify(pathToFileURL(resolve(folder, 'episode.js')))});
    parentPort.postMessage(await episode(workerData));`;

  // A thread for each episode, so that no cache that an earlier one filled changes its course.
  return async (workerData) => {
    const resourceLimits = { maxYoungGenerationSizeMb: 128 };
    const worker = new Worker(new URL(`data:text/javascript,${encodeURIComponent(source)}`), {
      workerData,
      resourceLimits,
    });
    try {
      return (await once(worker, 'message'))[0];
    } catch (cause) {
      throw new Error(`seed ${workerData.seed} did not run to its end`, { cause });
    } finally {
      await worker.terminate();
    }
  };
}

function plant({ file, edits }) {
  const load = async ({ path }) => {
    let contents = await readFile(path, 'utf8');
    for (const [sound, faulty] of edits) {
      if (!contents.includes(sound)) throw new Error(`${file} has changed; plant the bug anew. It lacks: ${sound}`);
      contents = contents.replace(sound, () => faulty);
    }
    return { contents, loader: 'ts' };
  };
  return { name: 'plant', setup: (bundler) => bundler.onLoad({ filter: new RegExp(`/${file}$`) }, load) };
}
