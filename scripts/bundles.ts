import { build, type BuildOptions, type Metafile, type OutputFile, type Plugin } from 'esbuild';
import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';

const COMMON = {
  bundle: true,
  platform: 'node',
  format: 'esm',
  target: 'node22',
  sourcemap: true,
  sourcesContent: false,
  metafile: true,
  write: false,
  logLevel: 'silent',
} as const satisfies BuildOptions;

const NOT_FOR_LAMBDA = /^lib\/apps\//;

/** Node cannot load @actions/* as published: they import JSON without attributes and files without extensions. */
const externalPackages: Plugin = {
  name: 'external-packages',
  setup(bundler) {
    bundler.onResolve({ filter: /^[@\w]/ }, ({ path, kind }) =>
      kind === 'entry-point' || path.startsWith('@actions/') ? undefined : { path, external: true },
    );
  },
};

/** For code that runs beside node_modules. Split, so that a command loads only what it imports. */
export async function bundleModule(entry: string, outdir: string, plugins: Plugin[] = []): Promise<void> {
  const { outputFiles } = await build({
    ...COMMON,
    entryPoints: [entry],
    outdir,
    splitting: true,
    plugins: [externalPackages, ...plugins],
  });
  await replaceFiles(outdir, outputFiles);
}

/** Self-contained, AWS SDK included: what runs on Lambda is the version that the tests ran. */
export async function bundleFunction(entry: string, outdir: string, root = process.cwd()): Promise<void> {
  const { outputFiles, metafile } = await build({
    ...COMMON,
    absWorkingDir: root,
    entryPoints: [entry],
    outfile: join(outdir, 'index.mjs'),
    target: 'node24',
    // Names are kept, so that a stack can be read without the source map, whose loading would slow each cold start.
    minifySyntax: true,
    minifyWhitespace: true,
    mainFields: ['module', 'main'],
    // CommonJS dependencies call require() for Node's own modules, and an ES module has none.
    banner: { js: "import{createRequire as __require_}from'node:module';const require=__require_(import.meta.url);" },
  });
  checkFunction(entry, metafile);
  await replaceFiles(outdir, outputFiles);
}

/** The built-in actions as one file, which a stock runner's job fetches and runs on whichever Node its image has. */
export async function bundleBuiltins(outdir: string): Promise<void> {
  const { outputFiles } = await build({
    ...COMMON,
    entryPoints: ['lib/apps/runner/stock/main.ts'],
    outfile: join(outdir, 'index.cjs'),
    format: 'cjs',
    target: 'node18',
    sourcemap: false,
    minify: true,
    mainFields: ['module', 'main'],
  });
  await replaceFiles(outdir, outputFiles);
}

function checkFunction(entry: string, { inputs, outputs }: Metafile): void {
  const leaks = Object.entries(inputs)
    .filter(([file]) => !NOT_FOR_LAMBDA.test(file))
    .flatMap(([file, { imports }]) =>
      imports.filter(({ path }) => NOT_FOR_LAMBDA.test(path)).map(({ path }) => `${file} imports ${path}`),
    );
  if (leaks.length > 0) throw new Error(`${entry} would take local-only code to Lambda: ${leaks.join('; ')}`);
  if (!Object.values(outputs).some(({ exports }) => exports.includes('handler'))) {
    throw new Error(`${entry} does not export "handler"`);
  }
}

/** File by file, so that a command started during a build never meets an empty folder or half a file. */
async function replaceFiles(folder: string, files: OutputFile[]): Promise<void> {
  await mkdir(folder, { recursive: true });
  const stale = new Set(await readdir(folder));
  for (const { path, contents } of files) {
    const draft = join(folder, '..', `.draft-${process.pid}-${basename(folder)}`);
    await writeFile(draft, contents);
    await rename(draft, path);
    stale.delete(basename(path));
  }
  for (const name of stale) await rm(join(folder, name), { recursive: true, force: true });
}
