import Anser from 'anser';
import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';

const MAX_SHOWN = 4000;
const HUES = ['black', 'red', 'green', 'yellow', 'blue', 'magenta', 'cyan', 'white'];
// eslint-disable-next-line no-control-regex -- a terminal's titles and links, which have no place in a page
const COMMANDS = /\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)|\x1b\([A-Z]/g;

/**
 * Renders one line with ANSI colours. As on a terminal, a carriage return restarts the line, so a progress bar shows
 * its last state.
 */
export function Ansi({ text }: { text: string }): JSX.Element {
  return useMemo(() => {
    const last = text.replace(COMMANDS, '').split('\r').findLast(Boolean) ?? '';
    const pieces = Anser.ansiToJson(last.slice(0, MAX_SHOWN), { use_classes: true, remove_empty: true });
    return (
      <span>
        {pieces.map((piece, index) => (
          <span key={index} class={cssClasses(piece)}>
            {piece.content}
          </span>
        ))}
        {last.length > MAX_SHOWN && <span class="muted"> … the download has the rest</span>}
      </span>
    );
  }, [text]);
}

/** Every colour becomes one of the theme's few, and a background only a tint, so that no pair is unreadable. */
function cssClasses({ fg, bg, fg_truecolor, bg_truecolor, decorations }: Anser.AnserJsonEntry): string {
  const hue = bg ? nearestHue(bg, bg_truecolor) : fg && nearestHue(fg, fg_truecolor);
  return [...decorations, hue, bg && 'tinted'].flatMap((name) => (name ? `ansi-${name}` : [])).join(' ');
}

function nearestHue(colour: string, truecolour: string): string | undefined {
  const named = HUES.find((hue) => colour.endsWith(hue));
  if (named) return named;
  // In the 256-colour palette, 16 to 231 are a 6x6x6 colour cube, and the rest above are greys.
  const cube = Number(colour.split('-').at(-1)) - 16;
  if (cube >= 216) return 'black';
  const channels =
    cube >= 0 ? [36, 6, 1].map((unit) => Math.floor(cube / unit) % 6) : truecolour.split(',').map(Number);
  // The eight hues are numbered by their red, green and blue bits.
  const strong = Math.max(...channels) * 0.6;
  return HUES[channels.reduce((bits, channel, index) => bits + (channel > strong ? 1 << index : 0), 0)];
}
