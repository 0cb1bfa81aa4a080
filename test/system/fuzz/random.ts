import { range } from '../../../lib/base/collections.ts';
import { Dice } from '../simulation/dice.ts';

const ODD_TEXTS = [
  ...['\0', '\t', '\n', '\r\n', ' ', '\u00a0', '\u2028', '\ufeff', '\ud800', '😀', 'ı', 'ß', 'ΐ', 'İ', '٣', '\\'],
  ...['__proto__', 'constructor', 'toString', '-1', '0', '1e999', '9007199254740993', 'NaN', 'null', '"', "'"],
];

/** Seeded choices for building inputs. About half of the inputs are modest, so that many are accepted. */
export class Random extends Dice {
  /** `scale` is the greatest share of each limit, on a logarithmic scale, that sizes may reach. */
  constructor(seed, scale = 1) {
    super(seed);
    this.isHostile = this.chance(0.5);
    this.scale = this.isHostile ? scale : Math.min(scale, 0.25);
  }

  /** From 1 to `limit`: often the greatest, and otherwise each order of magnitude as often as any other. */
  size = (limit) => Math.round(limit ** (this.scale * (this.chance(0.3) ? 1 : this.roll())));

  list = (limit, make) => range(this.size(limit)).map(make);

  /** Calls one of the functions. */
  oneOf = (...makers) => this.pick(makers)();

  odd = () => this.pick(ODD_TEXTS);

  /** The usual value, but in a hostile input now and then an odd one. */
  mostly = (usual) => (this.isHostile && this.chance(0.02) ? this.odd() : usual);

  /** Up to `limit` characters from an alphabet, either at random or as one short piece repeated. */
  text(limit, alphabet) {
    const length = this.size(limit);
    const piece = range(Math.min(length, this.pick([1, 3, 300]))).map(() => this.pick([...alphabet]));
    return piece
      .join('')
      .repeat(Math.ceil(length / piece.length))
      .slice(0, length);
  }

  /** Damages some texts: cuts, repeats and swaps their parts, and inserts the grammar's tokens and odd characters. */
  mutate(text, tokens, probability = 0.3) {
    if (!this.chance(probability)) return text;
    for (let edits = this.between(1, 4); edits > 0; edits--) {
      const start = this.between(0, text.length);
      const end = Math.min(text.length, start + this.pick([0, 1, 1, 3, 20]));
      const middle = this.oneOf(
        () => '',
        () => this.odd(),
        () => this.pick(tokens),
        () => this.pick(tokens).repeat(this.size(50_000)),
        () => text.slice(start, end).repeat(this.size(10_000)),
        () => text.slice(this.between(0, text.length)).slice(0, 30),
      );
      text = text.slice(0, start) + middle + text.slice(end);
    }
    return text;
  }
}
