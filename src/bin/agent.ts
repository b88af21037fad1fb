import { runAgent } from '../agent/main.js';

// The SDK is bundled, so its plans for later Node versions are nothing that a user could act on.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
// As a container's first process it would ignore the signal, and hold up the deletion of its pod.
process.once('SIGTERM', () => process.exit(143));
// Downloads that were under way when another one failed must not keep it alive.
process.exit(await runAgent(process.argv.slice(2), import.meta.dirname));
