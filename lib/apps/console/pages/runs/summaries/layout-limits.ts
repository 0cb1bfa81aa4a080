/** Bounds the work of laying out a summary, which takes quadratic time on a long text in some scripts, and on a vast table. */

const MAX_BLOCK_LENGTH = 20_000;
/** The styles can put off the layout of a `div`, but not of a cell or an item. Longer text in those is put in one. */
const MAX_EAGER_LENGTH = 500;
const MAX_COLUMNS = 100;
const MAX_CELLS = 30_000;
const BLOCKS = 'h1,h2,h3,h4,h5,h6,p,div,blockquote,pre,details,summary,ul,ol,li,dl,dt,dd,caption,th,td';

/** Some whole lines, or a part of a line that is longer than such a piece. */
const PIECE = /[^]{1,4000}$|[^]{0,4000}\n|[^]{1,4000}/gu;

/**
 * Splits each overlong block, such as a log in a code block, into short ones of plain text. Throws a `RangeError` if
 * such a block holds other blocks, which would be lost.
 */
export function splitLongBlocks(root: DocumentFragment): void {
  const lengths = new Map<Element | DocumentFragment, number>();
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  for (let node = walker.nextNode(); node; node = walker.nextNode()) {
    const block = node.parentElement?.closest(BLOCKS) ?? root;
    // The line break between two blocks is not shown.
    if (node.nodeValue !== '\n') lengths.set(block, (lengths.get(block) ?? 0) + (node.nodeValue?.length ?? 0));
  }
  for (const [block, length] of lengths) {
    if (length <= MAX_BLOCK_LENGTH) {
      if (length > MAX_EAGER_LENGTH && !block.querySelector(BLOCKS)) wrapContent(block);
      continue;
    }
    if (block.querySelector(BLOCKS)) throw new RangeError('a block has too much text');
    for (const lineBreak of block.querySelectorAll('br')) lineBreak.replaceWith('\n');
    const pieces = block.textContent?.match(PIECE) ?? [];
    block.replaceChildren(
      ...pieces.map((textContent) => Object.assign(document.createElement('div'), { className: 'piece', textContent })),
    );
  }
}

function wrapContent(block: Element | DocumentFragment): void {
  const wrapper = document.createElement('div');
  wrapper.append(...block.childNodes);
  block.append(wrapper);
}

/** Throws a `RangeError` if the tables are too large. A cell counts once for each place that it spans. */
export function requireSmallTables(root: DocumentFragment): void {
  let cells = 0;
  for (const row of root.querySelectorAll('tr')) {
    let columns = 0;
    for (const { colSpan, rowSpan } of Array.from(row.cells)) {
      columns += colSpan;
      cells += colSpan * rowSpan;
    }
    if (columns > MAX_COLUMNS || cells > MAX_CELLS) throw new RangeError('a table is too large');
  }
}
