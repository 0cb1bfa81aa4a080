/** Draws a status badge. The image depends on the status alone, so it says nothing about whose badge it is. */

const LABEL = 'scheduled build';

/** White text has a contrast of at least 4.5 to 1 on each of these. */
const LABEL_COLOR = '#444b54';
const COLORS = {
  passing: '#1a7f37',
  failing: '#cf222e',
  overdue: '#b35900',
  paused: '#69717c',
  'no result': '#69717c',
};

export type BadgeStatus = keyof typeof COLORS;

const HEIGHT = 20;
const LETTER_WIDTH = 6;
const PADDING = 7;

export function drawBadge(status: BadgeStatus): string {
  const title = `${LABEL}: ${status}`;
  const width = widthOf(LABEL) + widthOf(status);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${HEIGHT}" role="img" aria-label="${title}">`,
    `<title>${title}</title>`,
    `<clipPath id="corners"><rect width="${width}" height="${HEIGHT}" rx="3"/></clipPath>`,
    '<g clip-path="url(#corners)" font-family="Verdana,DejaVu Sans,sans-serif" font-size="11" text-anchor="middle">',
    drawPart(LABEL, LABEL_COLOR, 0),
    drawPart(status, COLORS[status], widthOf(LABEL)),
    '</g></svg>',
  ].join('');
}

function drawPart(text: string, color: string, left: number): string {
  const width = widthOf(text);
  return (
    `<rect x="${left}" width="${width}" height="${HEIGHT}" fill="${color}"/>` +
    `<text x="${left + width / 2}" y="14" fill="#fff">${text}</text>`
  );
}

function widthOf(text: string): number {
  return text.length * LETTER_WIDTH + 2 * PADDING;
}

export function badgeMarkdown(url: string): string {
  return `![Scheduled build](${url})`;
}
