import { build } from 'esbuild';
import { fileURLToPath } from 'node:url';

export async function bundleConsole(outdir: string): Promise<void> {
  await build({
    absWorkingDir: fileURLToPath(new URL('../lib/apps/console', import.meta.url)),
    entryPoints: [
      'main.tsx',
      'index.html',
      'icon.svg',
      { in: 'pages/runs/summaries/worker.ts', out: 'markdown_worker' },
    ],
    // What is imported on demand gets a file of its own. The server takes only letters, digits and `_` in a name.
    splitting: true,
    chunkNames: '[name]_[hash]',
    loader: { '.html': 'copy', '.svg': 'copy' },
    outdir,
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2024',
    logLevel: 'silent',
  });
}
