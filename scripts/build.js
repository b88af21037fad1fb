// Bundles each entry point so that it needs nothing but Node, with the Python helpers beside them.
import { execFileSync } from 'node:child_process';
import { cp, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { execPath } from 'node:process';
import { build } from 'esbuild';

const common = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  minifyWhitespace: true,
  minifySyntax: true,
  logLevel: 'warning',
};

/** Makes the agent load execa only when it starts its first process. esbuild initialises what is require()d on demand. */
const lazyExeca = {
  name: 'lazy-execa',
  setup(bundler) {
    const namespace = 'lazy';
    const contents = "export const execa = (...args) => require('execa').execa(...args);";
    bundler.onResolve({ filter: /^execa$/, namespace: 'file' }, ({ path }) => ({ path, namespace }));
    bundler.onLoad({ filter: /^execa$/, namespace }, () => ({ contents, resolveDir: '.' }));
  },
};

/** Leaves Google's and Azure's libraries in bundles of their own, which no program reads until it has such a URL. */
const sdksApart = {
  name: 'sdks-apart',
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\/(google|azure)-sdk\.js$/ }, ({ path }) => ({
      path: path.replace(/js$/, 'cjs'),
      external: true,
    }));
  },
};

await rm('dist', { recursive: true, force: true });
await build({
  ...common,
  entryPoints: ['src/dependencies/buckets/google-sdk.ts', 'src/dependencies/buckets/azure-sdk.ts'],
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  format: 'cjs',
  define: { 'import.meta.url': 'bundleUrl' },
  banner: { js: "'use strict'; const bundleUrl = require('node:url').pathToFileURL(__filename).href;" },
});
await build({
  ...common,
  plugins: [sdksApart],
  entryPoints: ['src/bin/agent.ts', 'src/bin/operator.ts', 'src/bin/pyflinkctl.ts'],
  outdir: 'dist',
  outExtension: { '.js': '.mjs' },
  format: 'esm',
  // Bundled CommonJS modules call require().
  banner: {
    js: "import { createRequire as bundleRequire } from 'node:module'; const require = bundleRequire(import.meta.url);",
  },
});
// What src/bin/agent.ts runs. It is a plain script, since Node accepts a code cache for scripts and not for modules.
await build({
  ...common,
  entryPoints: ['src/agent/main.ts'],
  outfile: 'dist/agent-code.js',
  format: 'cjs',
  plugins: [lazyExeca, sdksApart],
  define: { 'import.meta.url': 'bundleUrl' },
  supported: { 'dynamic-import': false },
  banner: { js: "(require, bundleUrl) => { 'use strict'; const module = {};" },
  footer: { js: 'return module.exports; }' },
});
// esbuild leaves regular expressions unescaped. One character beyond ASCII makes V8 decode the whole script slowly.
const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
const agentCode = await readFile('dist/agent-code.js', 'utf8');
await writeFile('dist/agent-code.js', agentCode.replace(/[\u0080-\uffff]/g, escaped));
// What draws the flame graph in a profile's page.
await build({
  stdin: {
    contents: "export { default as flamegraph } from 'd3-flame-graph'; export { select } from 'd3-selection';",
    resolveDir: '.',
  },
  outfile: 'dist/flame-graph.js',
  globalName: 'renderer',
  bundle: true,
  minify: true,
  logLevel: 'warning',
});
await cp('src/python', 'dist/python', { recursive: true, filter: (file) => !file.endsWith('__pycache__') });
await cp('src/java/plugin.jar', 'dist/python/worker/plugin.jar');

// The agent's code cache is taken after the step that every pod begins with, which also starts a process.
const pod = await mkdtemp(`${tmpdir()}/pyflink-build-`);
try {
  const spec = { job: { script: 'job.py' }, python: { files: [{ name: 'job.py', inline: '' }] } };
  const revision = { format: 1, id: 'build', spec, defaults: {}, configMaps: [] };
  await mkdir(`${pod}/revision`);
  await writeFile(`${pod}/revision/revision.json`, JSON.stringify(revision));
  const flags = ['--share-tool', `--inputs=${pod}`, `--workspace=${pod}/job`, `--report=${pod}/report`];
  execFileSync(execPath, ['dist/agent.mjs', 'compile', 'fetch', ...flags]);
} finally {
  await rm(pod, { recursive: true, force: true });
}
