import { RE2JS } from 're2js';
import type { Budget } from './budget.ts';

const INSTRUCTION_STEPS = 60;
/** A Unicode class has hundreds of ranges, and ignoring case looks at each character of a range. */
const UNICODE_CLASS_STEPS = 40_000;
const WIDE_RANGE_STEPS = 1_000_000;

/** Compiles a user's regular expression and charges for it. An invalid pattern throws RE2's own exception. */
export function compileRegex(source: string, flags: number, budget: Budget, place?: string): RE2JS {
  const count = (shape: RegExp): number => source.match(shape)?.length ?? 0;
  const ignoresCase = (flags & RE2JS.CASE_INSENSITIVE) !== 0 || /\(\?[a-zU-]*i/.test(source);
  const wideRanges = ignoresCase ? count(/-(?:\\x\{|[^\0-\u052f])/g) : 0;
  budget.spend(1000 + source.length * 20 + count(/\\p/gi) * UNICODE_CLASS_STEPS + wideRanges * WIDE_RANGE_STEPS, place);
  const regex = RE2JS.compile(source, flags);
  budget.spend(regex.programSize() * INSTRUCTION_STEPS, place);
  return regex;
}

/** At worst, every instruction looks at every character. */
export function matchingSteps(regex: RE2JS, text: string): number {
  return 40 + (text.length + 1) * regex.programSize();
}
