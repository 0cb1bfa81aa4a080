import { InvalidInput } from '../../../../base/errors.ts';
import { isZone } from '../../../../formats/cron/zone.ts';

/** GitLab's form offers the names that Rails has for zones. These are the ones that do not name a city. */
const REGIONS = new Map([
  ['Pacific Time (US & Canada)', 'America/Los_Angeles'],
  ['Mountain Time (US & Canada)', 'America/Denver'],
  ['Central Time (US & Canada)', 'America/Chicago'],
  ['Eastern Time (US & Canada)', 'America/New_York'],
  ['Atlantic Time (Canada)', 'America/Halifax'],
  ['Alaska', 'America/Juneau'],
  ['Arizona', 'America/Phoenix'],
  ['Hawaii', 'Pacific/Honolulu'],
]);

/** Returns the IANA name of a pipeline schedule's zone. It never guesses, since a wrong zone would move every slot. */
export function zoneOfGitLab(name: string): string {
  if (isZone(name)) return name;
  const city = `/${name.replaceAll(' ', '_')}`;
  const zone = REGIONS.get(name) ?? Intl.supportedValuesOf('timeZone').find((each) => each.endsWith(city));
  if (zone) return zone;
  throw new InvalidInput(`Belfry does not know the zone "${name}". On GitLab, choose one like Europe/Berlin.`);
}
