/** A host's HTTP response, with its body read in full. */
export interface HostReply {
  status: number;
  headers: Headers;
  body: Buffer;
}
