const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

/** Reads a size such as `500MB` or `1.5 GiB`, in bytes. Each unit is 1,024 of the one before. Only `0` needs none. */
export function parseSize(text: string): number | undefined {
  if (text === '0') return 0;
  const [, amount, prefix = ''] = /^(\d{1,15}(?:\.\d+)?) *(?:([KMGT])(?:I?B)?|B)$/.exec(text.toUpperCase()) ?? [];
  return amount === undefined
    ? undefined
    : Math.floor(Number(amount) * 1024 ** UNITS.findIndex((unit) => unit.startsWith(prefix)));
}

export function formatSize(bytes: number): string {
  const power = Math.max(
    0,
    UNITS.findLastIndex((_, index) => bytes >= 1024 ** index),
  );
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${UNITS[power]}`;
}
