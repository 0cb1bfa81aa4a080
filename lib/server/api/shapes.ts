/**
 * The schemas of what the HTTP API returns. Times are Unix seconds, and 0 means never. The CLI and the console use
 * their types.
 */
export * from './shapes/alerts.ts';
export * from './shapes/repos.ts';
export * from './shapes/runners.ts';
export * from './shapes/runs.ts';
export * from './shapes/schedules.ts';
