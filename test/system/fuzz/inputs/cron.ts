import { range } from '../../../../lib/base/collections.ts';

const FIELDS = [
  { low: 0, high: 59, words: ['H'] },
  { low: 0, high: 23, words: ['H'] },
  { low: 1, high: 31, words: ['H', 'L', '?', 'LW', '1W', '15W', '31W', 'L-3', 'L-30', 'L-2W', '29', '31'] },
  { low: 1, high: 12, words: ['H', 'JAN', 'feb', 'February', 'NOV-FEB', '2'] },
  { low: 0, high: 7, words: ['H', '?', 'MON', 'Friday', 'TUES', 'FRI-MON', '5L', 'MON#1', '0#5'] },
];
const WHOLE = ['@daily', '@hourly', '@yearly', '@reboot', '@every 5m', 'rate(1 day)', 'rate(90 minutes)', ''];
const ZONES = [
  ...['UTC', 'Europe/Berlin', 'America/Sao_Paulo', 'Australia/Lord_Howe', 'Pacific/Apia', 'Africa/Casablanca'],
  ...['Antarctica/Troll', 'Asia/Kathmandu', 'Etc/GMT+5', 'EST', 'PST', 'Berlin', 'Pacific Standard Time', '+02:00'],
];
const TOKENS = ['*', '/', '-', ',', '#', 'L', 'W', 'H', '(', ')', '?', ' ', 'TZ=', '@', '0', '99', '~'];
/** Before clock changes, a day that a zone skipped, and the ends of the calendar. */
const TIMES = ['2027-03-27', '2027-10-30', '2011-12-28', '2096-02-29', '1883-11-17', '0000-01-01', '9999-12-30'];

const INTERVAL_UNITS = ['w', 'd', 'd', 'h', 'm', ' days', 's', 'M', 'mo', ''];
const TIME_TOKENS = [':', '-', '+', 'T', 'Z', ' ', ' at ', '0', '99', '.', 'd'];

/** One entry, several, an interval or a single time. */
export function cronInput(random) {
  const input = entryInput(random);
  const day = () => random.pick(TIMES);
  const clock = () => [23, 59].map((max) => String(random.mostly(random.between(0, max))).padStart(2, '0')).join(':');
  const every = () => `${random.mostly(random.between(1, 40))}${random.pick(INTERVAL_UNITS)}`;
  // A whole list of random entries would hardly ever be valid.
  const plainEntry = () =>
    `TZ=${random.pick(ZONES.slice(0, 8))} H ${random.between(0, 23)} ${random.pick(FIELDS[2].words)} * *`;
  if (random.chance(0.6)) return input;
  return random.oneOf(
    () => ({ ...input, entries: [...range(random.size(19)).map(plainEntry), input.entry] }),
    () => ({
      ...input,
      at: random.mutate(`${day()}T${clock()}${random.pick(['', 'Z', '+05:45', ':30'])}`, TIME_TOKENS),
    }),
    () => ({
      ...input,
      every: random.mutate(`${every()}${random.chance(0.4) ? ` at ${clock()}` : ''}`, TIME_TOKENS),
      ...random.pick([{ firstDay: day() }, { startsAt: input.after + 1 }, { anchor: Date.parse(day()) }]),
    }),
  );
}

function entryInput(random) {
  const term = ({ low, high, words }) => {
    const number = () => random.mostly(random.between(low, high));
    const span = () => [number(), number()].sort((a, b) => a - b).join('-');
    const step = () => random.mostly(random.between(1, high));
    return random.oneOf(
      number,
      number,
      span,
      () => random.pick(words),
      () => `${random.oneOf(() => '*', span, number)}/${step()}`,
      () => `H(${span()})${random.chance(0.5) ? `/${step()}` : ''}`,
    );
  };
  const field = (unit) =>
    random.chance(0.4)
      ? '*'
      : range(random.chance(0.7) ? 1 : random.size(40))
          .map(() => term(unit))
          .join(',');
  const fields = FIELDS.map(field).join(' ');
  const zone = () => random.mutate(random.pick(ZONES), ['/', '_', '..', 'a'], 0.1);
  const entry = random.chance(0.7)
    ? fields
    : random.oneOf(
        () => random.pick(WHOLE),
        () => `${random.pick(['TZ', 'CRON_TZ'])}=${zone()} ${fields}`,
        () =>
          `${fields} ${random.oneOf(
            zone,
            () => '2027',
            () => '/usr/bin/backup',
          )}`,
        () => `0 ${fields}`,
        () => `cron(${fields} *)`,
      );
  return {
    entry: random.mutate(entry, TOKENS),
    timezone: random.chance(0.5) ? zone() : '',
    seed: random.between(0, 2 ** 52),
    after: Date.parse(random.pick(TIMES)) + random.between(0, 86_400_000),
  };
}
