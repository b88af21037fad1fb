// Builds after an install. A global install from a git URL needs help, since npm prepares its clone as a global one too.
import { execSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { cwd, env } from 'node:process';

// npm has linked the package's place to the clone. It would unpack through that link, and then delete the clone.
// This comes first, since npm is unpacking the dependencies meanwhile, which would upset the install below.
const place = path.join(env.npm_config_global_prefix ?? '', 'lib/node_modules', env.npm_package_name ?? '');
if (path.basename(cwd()).startsWith('git-clone') && fs.existsSync(place) && fs.realpathSync(place) === cwd()) {
  fs.unlinkSync(place);
  fs.mkdirSync(place, { recursive: true });
}

if (!fs.existsSync('node_modules/esbuild'))
  execSync('npm ci --ignore-scripts --include=dev --global=false --prefix .', { stdio: 'inherit' });
await import('./build.js');
