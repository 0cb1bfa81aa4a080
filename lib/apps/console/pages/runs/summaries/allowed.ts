/** The HTML that a summary may use. Nothing here runs script, makes a request, takes input or changes the styles. */

/** The browser opens these again after each block that cuts through them, so each open one multiplies the elements. */
export const FORMATTING_TAGS = ['a', 'b', 'code', 'em', 'i', 's', 'small', 'strike', 'strong', 'tt', 'u'];

export const TAGS = [
  ...FORMATTING_TAGS,
  ...['h1', 'h2', 'h3', 'h4', 'h5', 'h6', 'p', 'div', 'blockquote', 'pre', 'hr', 'br', 'details', 'summary'],
  ...['ul', 'ol', 'li', 'dl', 'dt', 'dd', 'table', 'caption', 'thead', 'tbody', 'tfoot', 'tr', 'th', 'td'],
  ...['span', 'del', 'ins', 'sub', 'sup', 'kbd', 'samp', 'var', 'q'],
];

/** A link must name its site. A relative one would lead to a page of the console that the job chose. */
export const LINK = /^(?:https?:\/\/|mailto:)/i;

/** Each attribute, with the values that it may have. */
export const ATTRIBUTES = new Map([
  ['href', LINK],
  ['title', /^/],
  ['align', /^(?:left|center|right)$/i],
  ['colspan', /^\d\d?$/],
  ['rowspan', /^[1-9]\d?$/],
  ['start', /^\d{1,9}$/],
  ['open', /^/],
]);
