/** A * at the end of a pattern matches anything. Elsewhere it matches no /, : or @, which end a host's name. */
const expressionOf = (patterns: string[]): string =>
  patterns
    .map((each) => each.replace(/[.$]/g, '\\$&').replace(/\*(?!$)|(\*)/g, (_, last) => (last ? '.*' : '[^/:@]*')))
    .join('|');

/** Whether a name matches one of the patterns of a platform's limit. */
export const isAmong = (name: string, patterns: string[]): boolean =>
  patterns.length > 0 && new RegExp(`^(${expressionOf(patterns)})$`, 's').test(name);
