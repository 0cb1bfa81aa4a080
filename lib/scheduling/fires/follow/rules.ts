/** When to ask a host about a forwarded build, and which of its builds is a fire's. These rules do no I/O. */
import { DAY, HOUR, MINUTE, SECOND, toSeconds } from '../../../base/clock.ts';
import type { BuildResult } from '../../../platform/host.ts';
import { LEASE, type Fire, type Sent } from '../fire.ts';

/** A fire whose forward may have started a build, and which has no result yet. */
export type FollowedFire = Fire & { sent: Sent; sending: string };

/** Short enough for the sweep to make the first poll within about a minute. */
export const FIRST_POLL_AFTER = MINUTE / 2;
const LONGEST_PAUSE = HOUR;
/** A host that has sent a webhook about a build will probably tell of its end too, so it is not asked for this long. */
const QUIET_AFTER_WEBHOOK = 15 * MINUTE;
/** A build that the host has not listed after this long is taken not to exist. */
export const SEARCH_FOR = 10 * MINUTE;
export const FOLLOW_FOR = 3 * DAY;
/** Hosts round times down to the second, and their clocks differ a little from Belfry's. */
const SMALL_SKEW = 2 * SECOND;
/** What a host's clock may be off by, if nobody keeps it in time. */
const LARGE_SKEW = 5 * MINUTE;

/** A fire that an earlier release forwarded has no `sent`, and is not followed. */
export function isFollowed(fire: Fire): fire is FollowedFire {
  const mayHaveBuild = fire.accepted === true || fire.outcome === 'unknown';
  return mayHaveBuild && fire.sent !== undefined && fire.sending !== undefined && fire.runStatus === undefined;
}

/**
 * Whether a result is of a later attempt than any that the fire has seen. A host goes on showing the earlier attempt for
 * a moment after a rerun, and that attempt's webhook may come at any time.
 */
export function isNewResult(fire: Fire, { attempt, finishedAt = 0 }: BuildResult): boolean {
  if (fire.finishedAt === undefined) return true;
  if (attempt !== undefined && fire.buildAttempt !== undefined) return attempt > fire.buildAttempt;
  // GitLab gives one time in seconds in its webhooks, and in milliseconds in its API.
  return toSeconds(finishedAt) > toSeconds(fire.finishedAt);
}

/** Each pause is as long as the build is old, so a build of an hour costs about six requests. */
export function nextPollTime({ sent }: FollowedFire, now: number): number {
  return now + Math.min(Math.max(now - sent.at, FIRST_POLL_AFTER), LONGEST_PAUSE);
}

/** The time before which the host need not be asked, because its webhooks are arriving. */
export function quietUntil({ heardAt }: Fire): number {
  return heardAt === undefined ? 0 : heardAt + QUIET_AFTER_WEBHOOK;
}

/** The earliest creation time that a search has to cover. The first look is narrow, which keeps it cheap. */
export function searchStart({ sent }: FollowedFire, now: number): number {
  return sent.at - (now - sent.at < FIRST_POLL_AFTER ? SMALL_SKEW : LARGE_SKEW);
}

/** Whether a build was created while the forward's call can have been under way. */
export function wasCreatedDuringCall({ sent }: FollowedFire, createdAt: number): boolean {
  return sent.at - SMALL_SKEW <= createdAt && createdAt <= sent.at + LEASE;
}

/** Whether a build could be the fire's, if the host's clock is wrong or the host was slow to create it. */
export function wasCreatedNearCall({ sent }: FollowedFire, createdAt: number): boolean {
  return Math.abs(createdAt - sent.at) <= LARGE_SKEW;
}

/**
 * Returns the builds that the fire may claim, the likeliest first.
 *
 * A forward that was accepted has a build, so the nearest will do. One that got no answer may have none, so it takes
 * only a build from the time of its call. It also leaves a young build alone, because the worker that started that
 * build may be about to claim it.
 */
export function rankBuilds<Build extends { id: number; createdAt: number }>(
  fire: FollowedFire,
  builds: Build[],
  now: number,
): Build[] {
  const mayClaim = ({ createdAt }: Build): boolean =>
    fire.accepted
      ? createdAt >= searchStart(fire, now) && wasCreatedNearCall(fire, createdAt)
      : wasCreatedDuringCall(fire, createdAt) && createdAt + LEASE <= now;
  const distance = ({ createdAt }: Build): number => Math.abs(createdAt - fire.sent.at);
  return builds.filter(mayClaim).sort((one, other) => distance(one) - distance(other) || one.id - other.id);
}
