import { build } from 'esbuild';
import { fileURLToPath } from 'node:url';

export async function bundleConsole(outdir: string): Promise<void> {
  await build({
    absWorkingDir: fileURLToPath(new URL('../lib/apps/console', import.meta.url)),
    entryPoints: ['main.tsx', 'index.html', 'icon.svg'],
    loader: { '.html': 'copy', '.svg': 'copy' },
    outdir,
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2024',
    logLevel: 'silent',
  });
}
