import { isDeepStrictEqual } from 'node:util';

/** A later version may have more to warn of. Any other list must keep its length, or a record was lost or doubled. */
const GROWING_LISTS = /\.(warnings|problems)$/;

/** Says where `today` lacks or contradicts what was recorded. Fields that only `today` has are no difference. */
export function differences(recorded, today, path = '') {
  const changed = () => [`${path}: was ${JSON.stringify(recorded)}, is ${JSON.stringify(today)}`];
  if (!isObject(recorded) || !isObject(today)) return isDeepStrictEqual(recorded, today) ? [] : changed();
  if (Array.isArray(recorded) !== Array.isArray(today)) return changed();
  if (Array.isArray(recorded) && GROWING_LISTS.test(path)) {
    const isKept = (item) => today.some((other) => differences(item, other).length === 0);
    return recorded.every(isKept) ? [] : changed();
  }
  if (Array.isArray(recorded) && recorded.length !== today.length) return changed();
  return Object.keys(recorded).flatMap((key) => differences(recorded[key], today[key], `${path}.${key}`));
}

function isObject(value) {
  return typeof value === 'object' && value !== null;
}
