// Bundles each entry point into one file that needs nothing but Node, with the Python helpers beside them.
import { cp, rm } from 'node:fs/promises';
import { build } from 'esbuild';

await rm('dist', { recursive: true, force: true });
await build({
  entryPoints: ['src/bin/agent.ts', 'src/bin/operator.ts', 'src/bin/pyflinkctl.ts'],
  outdir: 'dist',
  outExtension: { '.js': '.mjs' },
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'esm',
  minifyWhitespace: true,
  minifySyntax: true,
  // Bundled CommonJS modules call require().
  banner: {
    js: "import { createRequire as bundleRequire } from 'node:module'; const require = bundleRequire(import.meta.url);",
  },
  logLevel: 'warning',
});
await cp('src/python', 'dist/python', { recursive: true, filter: (file) => !file.endsWith('__pycache__') });
