import { quoteRaw } from '../problems.ts';
import type { Origin } from './reader.ts';

/** Rewrites a message from GitHub's template reader in plain words. An unknown message is returned unchanged. */
export function reword(message: string, { key, isKey }: Origin): string {
  const name = quoteRaw(key);
  const detail = (pattern: RegExp): string | undefined => pattern.exec(message)?.[1];

  const value = detail(/^Unexpected value '(.*)'$/s);
  if (value !== undefined) {
    if (isKey) return `The key ${name} does not belong here. Check its spelling, letter case and indentation.`;
    return value ? `${name} cannot be ${quoteRaw(value)}.` : `${name} has an empty value. Fill it in or remove it.`;
  }
  if (message === 'A sequence was not expected') return `A list does not belong here in ${name}.`;
  if (message === 'A mapping was not expected') {
    return `Keys and values do not belong here in ${name}. If this is text, put quotes around it.`;
  }
  if (message.endsWith("' is already defined")) return `The key ${name} appears twice (letter case does not count).`;
  if (message.startsWith("There's not enough info")) {
    return key === 'steps' ? 'A step needs "run" or "uses".' : `The job ${name} needs "runs-on" and "steps".`;
  }
  const missing = detail(/^Required property is missing: (.*)/);
  if (missing) return `${key ? name : 'The workflow'} needs the key "${missing}".`;

  if (message.startsWith('A template expression is not allowed')) return `${name} cannot hold an expression.`;
  if (message.startsWith('The expression is not closed')) return 'An expression is not closed: "${{" needs its "}}".';
  const context = detail(/^Unrecognized (?:named-value|function): '(.*?)'/s);
  if (context) return `An expression in ${name} uses ${quoteRaw(context)}, which is unknown or not available there.`;
  return /^(Unexpected (symbol|end)|Too (few|many) param|Exceeded max|An expression was)/.test(message)
    ? `An expression in ${name} is not valid. ${message.replace(/\.$/, '')}.`
    : message;
}
