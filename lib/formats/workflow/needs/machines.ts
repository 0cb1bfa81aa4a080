/** Says what a job needs of its runner. */
import type { Budget } from '../budget.ts';
import { toJson } from '../checks/matrices.ts';
import { isObject } from '../json.ts';
import { quoteRaw } from '../problems.ts';
import { child, entriesOf, entryOf, type Node } from '../tree.ts';
import type { Observation } from './model.ts';
import { resolve, type Scenario } from './scenarios.ts';

/** Labels of services that rent out machines, and that take jobs only from the host's own CI. */
const RENTED = /^(?:blacksmith-|buildjet-|codspeed-|depot-|namespace-profile-|nscloud-|ubicloud|warp-|runs-on=)/i;
const WINDOWS = /(?:^|-)windows(?:-|$)/i;

export function isRentedLabel(label: string): boolean {
  return RENTED.test(label);
}

/** Looks at one scenario, because a matrix or an input may choose the machine and the images. */
export function observeMachine(job: Node, scenario: Scenario, budget: Budget): Observation[] {
  const found: Observation[] = [];
  // An image that is empty means no container, which is how a matrix turns one off.
  const hasImage = (node: Node): boolean => {
    const image = resolve(toJson(child(node, 'image') ?? node), scenario, budget);
    return image !== '' && image !== null;
  };
  const container = entryOf(job, 'container');
  if (container && hasImage(container.value)) {
    found.push({ at: container.key, need: 'stock-runner', cause: 'The job runs in a container.' });
  }
  const services = entryOf(job, 'services');
  const images =
    services?.value.kind === 'scalar' ? [services.value] : entriesOf(services?.value).map((it) => it.value);
  if (services && images.some(hasImage)) {
    found.push({ at: services.key, need: 'stock-runner', cause: 'The job starts services in containers.' });
  }

  const runsOn = entryOf(job, 'runs-on');
  if (!runsOn) return found;
  const at = runsOn.key;
  const value = resolve(toJson(runsOn.value), scenario, budget);
  if (value === undefined) {
    return [...found, { at, need: 'unchecked', cause: "The runner's labels are known only when the workflow runs." }];
  }
  const labels = [isObject(value) ? (value.labels ?? value.group) : value]
    .flat()
    .filter((it) => typeof it === 'string');
  const windows = labels.find((label) => WINDOWS.test(label));
  if (windows) {
    const cause = `${quoteRaw(windows)} asks for Windows, and Belfry's own runner needs Linux or macOS.`;
    found.push({ at, need: 'stock-runner', cause });
  }
  const cause = `The job needs a runner with ${labels.map(quoteRaw).join(' and ')}.`;
  return [...found, { at, need: 'runner-label', cause, labels }];
}
