/**
 * When each forward of a herd may be sent to GitHub. GitHub allows 900 points a minute for an endpoint, of which a
 * dispatch costs 5, and 100 requests at once. So forwards take numbered turns, which come in rounds of four waves.
 */
import { SECOND } from '../../../base/clock.ts';

/** Two waves may overlap, and still leave room for other requests. */
export const WAVE = 44;
const WAVE_GAP = 2 * SECOND;
/** Of GitHub's 180 a minute, this leaves a few for lone forwards, which take no turn. */
export const TURNS_IN_ROUND = 4 * WAVE;
/** Longer than a minute, because the queue brings a forward back up to a second or two after its turn. */
export const ROUND = 62 * SECOND;

/** The turns that have been taken since a time. */
export interface Turns {
  start: number;
  taken: number;
}

function roundStart(start: number, turn: number): number {
  return start + Math.floor(turn / TURNS_IN_ROUND) * ROUND;
}

function waveOffset(turn: number): number {
  return Math.floor((turn % TURNS_IN_ROUND) / WAVE) * WAVE_GAP;
}

/** Turns count from 0. A herd that comes late in a round is spread over waves too. */
export function turnTime(start: number, turn: number, now: number): number {
  return Math.max(now, roundStart(start, turn)) + waveOffset(turn);
}

/** Whether the round of the last turn is over, so that the count starts again. */
export function hasLapsed({ start, taken }: Turns, now: number): boolean {
  return now >= roundStart(start, taken - 1) + ROUND;
}

/** Whether forwards are waiting for turns that have yet to come. */
export function hasBacklog({ start, taken }: Turns, now: number): boolean {
  return taken > WAVE && now <= roundStart(start, taken - 1) + waveOffset(taken - 1);
}
