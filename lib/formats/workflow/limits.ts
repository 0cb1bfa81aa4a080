export const MAX_FILE_BYTES = 512 * 1024;
/** Levels of lists and mappings, with aliases expanded. */
export const MAX_DEPTH = 50;
/** Keys and values in a file, with aliases expanded. With `MAX_EXPANDED_LENGTH`, this stops a YAML alias bomb. */
export const MAX_NODES = 100_000;
/** Characters in all keys and values, with aliases expanded. */
export const MAX_EXPANDED_LENGTH = 2 * 1024 * 1024;
export const MAX_EXPRESSIONS_PER_VALUE = 1000;

export const MAX_JOBS = 256;
/** Jobs in a run, with matrices and calls expanded. */
export const MAX_JOBS_PER_RUN = 1024;
/** The outermost workflow is the first level. */
export const MAX_CALL_DEPTH = 10;
export const MAX_JOB_ID_LENGTH = 100;
/** Steps in one job. */
export const MAX_STEPS = 1000;
/** Labels in one job's `runs-on`. */
export const MAX_LABELS = 20;
export const MAX_LABEL_LENGTH = 100;
export const MAX_USES_LENGTH = 1000;
/** Five days, as on GitHub's self-hosted runners. */
export const MAX_TIMEOUT_MINUTES = 5 * 24 * 60;

/** Longer names of workflows, jobs and steps are cut for display, not refused. */
export const MAX_NAME_LENGTH = 100;
/** Errors listed for one file. Warnings have the same limit. */
export const MAX_PROBLEMS = 100;
/** Called workflows and local actions that are read to find what one workflow needs. */
export const MAX_FOLLOWED_FILES = 100;

/** Per filter, such as `paths`. With the next two, this bounds the time that matching can take. */
export const MAX_FILTER_PATTERNS = 500;
export const MAX_PATTERN_LENGTH = 255;
/** Runs of `*`, and `?` and `+`, in one pattern. */
export const MAX_PATTERN_WILDCARDS = 20;
/** Path filters look no further, as on GitHub. */
export const MAX_CHANGED_FILES = 3000;
/** Entries under `on.schedule`. */
export const MAX_SCHEDULES = 100;

/** Steps of a `Budget` for all the planning of one run. */
export const MAX_WORK_STEPS = 30_000_000;
/** Characters that one run's expressions may build, plus those stored for its jobs. */
export const MAX_BUILT_CHARACTERS = 32 * 1024 * 1024;
/** Steps for planning the first jobs of all the runs that one event starts. */
export const MAX_EVENT_STEPS = 4 * MAX_WORK_STEPS;
/** Steps for reading all the files of a workflow folder. */
export const MAX_FOLDER_STEPS = 4 * MAX_WORK_STEPS;
/** The product of the numbers of runs that each link of a `workflow_run` chain starts. */
export const MAX_CHAIN_BREADTH = 200;
