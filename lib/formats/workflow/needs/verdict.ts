/** Compares what a workflow asks for with what the user has, and says what is left to do. */
import { truncate } from '../../../base/text.ts';
import { MAX_NAME_LENGTH, MAX_PROBLEMS } from '../limits.ts';
import { isRentedLabel } from './machines.ts';
import { NEEDS, type Need, type Place, type Setup, type Sighting, type Survey } from './model.ts';

export type Verdict = 'runs' | 'unchecked' | 'needs' | 'forward';

export interface Note extends Place {
  cause: string;
  /** Only if it applies to some of the events that were considered. */
  events?: string[];
}

export interface Finding extends Note {
  need: Need;
  advice: string;
}

export interface Judgement {
  verdict: Verdict;
  /** What the findings ask for, each once. Writing includes reading. */
  needs: Need[];
  findings: Finding[];
  unchecked: Note[];
  warnings: Note[];
  /** Every label that a job asks for, as far as that is known. */
  labels: string[];
}

const ADVICE: Record<Need, string> = {
  'host-token-read': "Set the repo's host_token to read.",
  'host-token-write': "Set the repo's host_token to write.",
  'stock-runner': 'Use a stock runner.',
  'own-runner': "Use Belfry's own runner, or rearrange the steps.",
  'runner-label': 'Add such a runner, or change "runs-on".',
  forward: 'Forward the workflow to GitHub.',
};
const READ_OR_WRITE = "Set the repo's host_token to read, or to write if the step changes anything on the host.";
const RENTED =
  'Those are rented machines, which take no jobs from Belfry. Give the label to a runner of yours, or forward the workflow.';

export function judge({ events, sightings }: Survey, setup: Setup): Judgement {
  const toNote = ({ place, cause, events: when }: Sighting): Note => ({
    ...place,
    step: place.step && truncate(place.step, MAX_NAME_LENGTH),
    cause,
    ...(when.length < events.length && { events: when }),
  });
  const findings = sightings.flatMap((sighting): Finding | [] => {
    const { need } = sighting;
    if (need === 'unchecked' || need === 'warning' || isMet(need, sighting, setup)) return [];
    return { ...toNote(sighting), need, advice: adviceFor(need, sighting) };
  });
  const unchecked = sightings.flatMap((sighting) => {
    if (sighting.need === 'unchecked') return toNote(sighting);
    if (sighting.isForClone && setup.hostToken === 'none' && !setup.checkout) return toNote(sighting);
    if (!sighting.mayWrite || setup.hostToken !== 'read') return [];
    return {
      ...toNote(sighting),
      cause: `${sighting.cause} Without "permissions", nothing shows that reading is enough.`,
    };
  });
  const asked = new Set(findings.map(({ need }) => need));
  if (asked.has('host-token-write')) asked.delete('host-token-read');
  return {
    verdict: verdictOf(asked, unchecked),
    needs: NEEDS.filter((need) => asked.has(need)),
    findings: shorten(findings),
    unchecked: unchecked.slice(0, MAX_PROBLEMS),
    warnings: sightings
      .filter(({ need }) => need === 'warning')
      .slice(0, MAX_PROBLEMS)
      .map(toNote),
    labels: [...new Set(sightings.flatMap(({ labels = [] }) => labels))].sort(),
  };
}

function verdictOf(needs: Set<Need>, unchecked: Note[]): Verdict {
  if (needs.size > 0) return needs.has('forward') ? 'forward' : 'needs';
  return unchecked.length > 0 ? 'unchecked' : 'runs';
}

/** Past the limit, only the first finding of each further need is kept, so that the verdict always has its reason. */
function shorten(findings: Finding[]): Finding[] {
  const firsts = new Set([...Map.groupBy(findings, ({ need }) => need).values()].map(([first]) => first));
  return findings.filter((finding, index) => index < MAX_PROBLEMS || firsts.has(finding));
}

function isMet(need: Need, { labels = [], isForClone }: Sighting, setup: Setup): boolean {
  switch (need) {
    case 'host-token-read':
      return setup.hostToken !== 'none' || (isForClone === true && setup.checkout !== 'archive');
    case 'host-token-write':
      return setup.hostToken === 'write';
    case 'stock-runner':
      return setup.runner !== 'belfry';
    case 'own-runner':
      return setup.runner !== 'stock';
    case 'runner-label':
      if (!setup.labels) return !labels.some(isRentedLabel);
      return setup.labels.includes('*') || labels.every((label) => setup.labels?.includes(label));
    case 'forward':
      return false;
  }
}

function adviceFor(need: Need, { mayWrite, isForClone, labels = [] }: Sighting): string {
  if (isForClone) return 'Give the repo a clone token, or set its host_token to read.';
  if (labels.some(isRentedLabel)) return RENTED;
  return mayWrite ? READ_OR_WRITE : ADVICE[need];
}

/** As in `job "build", step 2, on push: "git push" pushes with github.token.` */
export function describeNote({ job, step, events, cause, advice }: Note & { advice?: string }): string {
  const where = [
    job && `job "${job}"`,
    step && (/^\d+$/.test(step) ? `step ${step}` : `step "${step}"`),
    events && `on ${new Intl.ListFormat('en-GB').format(events)}`,
  ].filter(Boolean);
  return [where.length > 0 && `${where.join(', ')}:`, cause, advice].filter(Boolean).join(' ');
}
