/** What the HTTP API answers with. Times are Unix seconds, and 0 means never. The CLI reads these types too. */
export * from './shapes/repos.ts';
export * from './shapes/runners.ts';
export * from './shapes/runs.ts';
export * from './shapes/schedules.ts';
