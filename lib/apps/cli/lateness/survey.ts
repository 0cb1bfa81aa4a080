/** Measures every cron of some repos. What cannot be read is listed, and does not stop the rest. */
import pMap from 'p-map';
import { toIso } from '../../../base/clock.ts';
import { Unavailable, UserError } from '../../../base/errors.ts';
import type { HostAccess, HostRepo } from '../host-access/access.ts';
import type { Io } from '../io.ts';
import { Progress } from '../progress.ts';
import { findPipelineCrons } from './gitlab-schedules.ts';
import { measure, summarize, type Figures, type Period } from './measure.ts';
import { findWorkflowCrons } from './workflows.ts';

export interface WorkflowFigures extends Figures {
  repo: string;
  workflow: string;
  notes: string[];
}

export interface Survey {
  since: string;
  until: string;
  workflows: WorkflowFigures[];
  total: Figures;
  unread: { repo: string; reason: string }[];
}

/** Few enough to stay clear of a host's limit on requests at once. */
const CONCURRENCY = 4;

export async function survey(io: Io, access: HostAccess, repos: HostRepo[], period: Period): Promise<Survey> {
  const { type } = access.client;
  const unread: Survey['unread'] = [];
  const findCrons = type === 'gitlab' ? findPipelineCrons : findWorkflowCrons;

  const crons = await collect(io, 'Reading repos', repos, async (repo) => {
    const warn = (reason: string): void => void unread.push({ repo: repo.path, reason });
    return orElseWarn(() => findCrons(access, repo, warn), warn);
  });
  const measured = await collect(io, 'Reading runs', crons, async (cron) => {
    const { repo, workflow } = cron;
    return orElseWarn(
      async () => [{ repo, workflow, ...measure(await cron.readHistory(period.since), period, type) }],
      (reason) => unread.push({ repo, reason: `${workflow}: ${reason}` }),
    );
  });

  return {
    since: toIso(period.since),
    until: toIso(period.now),
    workflows: measured.map((it) => ({ repo: it.repo, workflow: it.workflow, ...summarize([it]), notes: it.notes })),
    total: summarize(measured),
    unread: unread.sort((a, b) => a.repo.localeCompare(b.repo, 'en') || a.reason.localeCompare(b.reason, 'en')),
  };
}

/** Reads each item under a progress bar, and joins the results in the items' order. */
async function collect<Item, Result>(
  io: Io,
  label: string,
  items: Item[],
  read: (item: Item) => Promise<Result[]>,
): Promise<Result[]> {
  const progress = new Progress(io, label, items.length);
  try {
    const readAndCount = (item: Item): Promise<Result[]> => read(item).finally(() => progress.advance());
    return (await pMap(items, readAndCount, { concurrency: CONCURRENCY })).flat();
  } finally {
    progress.clear();
  }
}

async function orElseWarn<Result>(read: () => Promise<Result[]>, warn: (reason: string) => unknown): Promise<Result[]> {
  try {
    return await read();
  } catch (error) {
    if (!(error instanceof UserError || error instanceof Unavailable)) throw error;
    warn(error.message);
    return [];
  }
}
