/** Bad usage or an invalid manifest: exit code 2, and no stack trace. */
export class UsageError extends Error {}
