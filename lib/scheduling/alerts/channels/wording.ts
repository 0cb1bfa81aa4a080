/** The words of a notification for people. Chat and mail differ only in their `Style`. */
import { SECOND, toIso } from '../../../base/clock.ts';
import { truncate } from '../../../base/text.ts';
import type { AlertKind } from '../alert.ts';
import { countKinds, type AlertJson, type Notification } from '../notification.ts';

export interface Style {
  /** Makes one line of a user's text inert. */
  quote(text: string): string;
  link(url: string, label: string): string;
  maxLength: number;
  maxReasonLength: number;
}

const HEADLINES: Record<Exclude<AlertKind, 'test'>, string> = {
  failing: 'is failing',
  recovered: 'has recovered',
  missed: 'missed a slot',
  refused: 'was refused by a limit',
  paused: 'has paused itself',
  silent: 'has had no success in the expected time',
};
const MAX_NAME_LENGTH = 100;
const MAX_LINK_LENGTH = 500;

/** Returns the text. Its first line can stand alone, as a subject. */
export function word(notification: Notification, style: Style): string {
  const [first, second] = notification.alerts;
  return (first && !second ? wordAlert(first, style) : wordDigest(notification, style)).join('\n');
}

function wordAlert(alert: AlertJson, style: Style): string[] {
  const { id, kind, reason, job, scheduled_for: slot, link } = alert;
  if (kind === 'test') return ['This is a test of alerts from Belfry.', `Alert ${id}`];
  const lines = [
    headline(alert, style),
    reason && `Reason: ${quote(style, reason, style.maxReasonLength)}`,
    job && `Job: ${quote(style, job)}`,
    slot !== null && `Slot: ${toIso(slot * SECOND)}`,
    linkTo(style, link, 'Details'),
    `Alert ${id}`,
  ];
  return lines.filter((line) => typeof line === 'string' && line !== '') as string[];
}

function wordDigest({ alerts, number, logLink }: Notification, style: Style): string[] {
  const counts = Object.entries(countKinds(alerts)).map(([kind, count]) => `${count} ${kind}`);
  const title = `${alerts.length} alerts: ${counts.join(', ')}`;
  const footer = `Delivery ${number} lists each alert with its id. ${linkTo(style, logLink, 'Delivery log')}`;
  const listed: string[] = [];
  let room = style.maxLength - `${title}\nand ${alerts.length} more\n${footer}`.length;
  for (const alert of alerts) {
    const reason = alert.reason && `: ${quote(style, alert.reason)}`;
    const line = `• ${headline(alert, style)}${reason} ${linkTo(style, alert.link, 'Details')}`;
    room -= line.length + 1;
    if (room < 0) break;
    listed.push(line);
  }
  const leftOut = alerts.length - listed.length;
  return [title, ...listed, ...(leftOut > 0 ? [`and ${leftOut} more`] : []), footer];
}

function headline({ kind, repo, schedule, branch }: AlertJson, style: Style): string {
  const subject = `${quote(style, schedule ?? '')} of ${quote(style, repo ?? '')}`;
  return `Schedule ${subject}${branch ? ` on ${quote(style, branch)}` : ''} ${HEADLINES[kind as keyof typeof HEADLINES]}`;
}

/** Line breaks, control characters and marks that reorder text all become a space, so that text cannot forge a line. */
function quote(style: Style, text: string, maxLength = MAX_NAME_LENGTH): string {
  const line = text.replace(/[\s\p{Cc}\p{Bidi_Control}]+/gu, ' ').trim();
  return style.quote(truncate(line, maxLength).toWellFormed() || '-');
}

/** A git host supplies the link to its build, so every character that could end a link in some markup is encoded. */
function linkTo(style: Style, link: string, label: string): string {
  const url = URL.parse(link);
  if (!url || !/^https?:\/\/[\w.:[\]-]+$/.test(url.origin)) return '';
  const encode = (character: string): string => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
  const safe = url.origin + (url.pathname + url.search + url.hash).replace(/[^\w/.%?=&#+-]/g, encode);
  return safe.length > MAX_LINK_LENGTH ? '' : style.link(safe, label);
}
