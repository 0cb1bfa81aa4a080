/** The short codes with which reports mark their results. Any other code stays as it was written. */
const EMOJI = new Map(
  Object.entries({
    '+1': '👍',
    '-1': '👎',
    arrow_down: '⬇️',
    arrow_up: '⬆️',
    bar_chart: '📊',
    boom: '💥',
    bug: '🐛',
    bulb: '💡',
    exclamation: '❗',
    fire: '🔥',
    green_circle: '🟢',
    heavy_check_mark: '✔️',
    hourglass: '⌛',
    information_source: 'ℹ️',
    lock: '🔒',
    memo: '📝',
    no_entry: '⛔',
    no_entry_sign: '🚫',
    package: '📦',
    question: '❓',
    red_circle: '🔴',
    rocket: '🚀',
    rotating_light: '🚨',
    sparkles: '✨',
    stopwatch: '⏱️',
    tada: '🎉',
    warning: '⚠️',
    white_check_mark: '✅',
    white_circle: '⚪',
    x: '❌',
    yellow_circle: '🟡',
    zap: '⚡',
    zzz: '💤',
  }),
);

/** A code inside a word, as in `root:x:0`, is left alone. */
export function replaceEmoji(text: string): string {
  return text.replace(/(?<!\w):([\w+-]{1,20}):(?!\w)/g, (code, name: string) => EMOJI.get(name) ?? code);
}
