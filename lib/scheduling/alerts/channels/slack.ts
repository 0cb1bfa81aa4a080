/** Slack's incoming webhooks, and the chat tools that take their format. */
import type { Channel } from './channel.ts';
import { postJson } from './post.ts';
import { word, type Style } from './wording.ts';

const ZERO_WIDTH_SPACE = '\u200b';

/**
 * The tools agree on little beyond code spans, which turn off emphasis and emoji in all of them. What some still act on
 * inside a span is broken up: `<…>`, `@name`, entities and addresses. Look-alikes stand in for the angle brackets,
 * because Mattermost and Discord would show Slack's `&lt;` as it is.
 */
const CHAT: Style = {
  quote(text) {
    const inert = text
      .replaceAll('`', "'")
      .replaceAll('<', '‹')
      .replaceAll('>', '›')
      .replace(/@|&(?=#?\w+;)|:(?=\/\/)|(?<=[\p{L}\p{N}])\.(?=\p{L})/gu, `$&${ZERO_WIDTH_SPACE}`);
    return `\`${inert}\``;
  },
  link: (url, label) => `<${url}|${label}>`,
  /** Discord's limit, which is the lowest. */
  maxLength: 2000,
  maxReasonLength: 400,
};

export const sendToSlack: Channel = (context, { address, mayBePrivate }, notification) => {
  const body = JSON.stringify({ text: word(notification, CHAT), unfurl_links: false, unfurl_media: false });
  return postJson(context, { url: address, body, mayBePrivate });
};
