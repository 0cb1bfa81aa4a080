// The server masks the logs of stock runners in the same way, and nothing in this folder may reach a Lambda bundle.
export { Masker } from '../../formats/protocol/masker.ts';
