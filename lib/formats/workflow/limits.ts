export const MAX_FILE_BYTES = 512 * 1024;
/** Levels of lists and mappings, with aliases expanded. */
export const MAX_DEPTH = 50;
/** Keys and values in a file, with aliases expanded. This and the next are what bound aliases. */
export const MAX_NODES = 100_000;
/** Characters in all keys and values, with aliases expanded. */
export const MAX_EXPANDED_LENGTH = 2 * 1024 * 1024;
export const MAX_EXPRESSIONS_PER_VALUE = 1000;

export const MAX_JOBS = 256;
/** With matrices and calls expanded. */
export const MAX_JOBS_PER_RUN = 1024;
/** The outermost workflow is the first level. */
export const MAX_CALL_DEPTH = 10;
export const MAX_JOB_ID_LENGTH = 100;
/** Per job. */
export const MAX_STEPS = 1000;
/** Per job. */
export const MAX_LABELS = 20;
export const MAX_LABEL_LENGTH = 100;
export const MAX_USES_LENGTH = 1000;
/** Five days, as on GitHub's self-hosted runners. */
export const MAX_TIMEOUT_MINUTES = 5 * 24 * 60;

/** Longer names of workflows, jobs and steps are cut for display, not refused. */
export const MAX_NAME_LENGTH = 100;
/** Errors, and likewise warnings, listed for one file. */
export const MAX_PROBLEMS = 100;

/** Per filter, such as `paths`. With the next two, this bounds the time that matching can take. */
export const MAX_FILTER_PATTERNS = 500;
export const MAX_PATTERN_LENGTH = 255;
/** Runs of `*`, and `?` and `+`, in one pattern. */
export const MAX_PATTERN_WILDCARDS = 20;
/** Path filters look no further, as on GitHub. */
export const MAX_CHANGED_FILES = 3000;
/** Entries under `on.schedule`. */
export const MAX_SCHEDULES = 100;

/** For all the planning of one run; see `Budget`. */
export const MAX_WORK_STEPS = 30_000_000;
/** Likewise: the text that expressions build, and that is stored for the jobs. */
export const MAX_BUILT_CHARACTERS = 32 * 1024 * 1024;
/** For planning the first jobs of all the runs that one event starts. */
export const MAX_EVENT_STEPS = 4 * MAX_WORK_STEPS;
/** For reading all the files of a workflow folder. */
export const MAX_FOLDER_STEPS = 4 * MAX_WORK_STEPS;
/** The numbers of runs that the links of a `workflow_run` chain start, multiplied. */
export const MAX_CHAIN_BREADTH = 200;
