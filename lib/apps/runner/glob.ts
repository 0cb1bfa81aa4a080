/** Makes minimatch read patterns as GitHub does. Braces and `+(…)` are also what can make matching slow. */
export const GLOB_OPTIONS = { dot: true, nobrace: true, noext: true, nocomment: true, nonegate: true };
