import type { Caller } from './scope.ts';

/** Who made a token, a registration or a runner. Items stored before makers were recorded lack all or some of it. */
export interface Maker {
  createdBy?: string;
  /** The credential that was used, in the words of the audit log. */
  createdVia?: string;
  /** Set if that credential was a named token. */
  makerTokenId?: number;
}

export function madeBy({ name, via, tokenId }: Caller): Maker & { createdBy: string } {
  return { createdBy: name, createdVia: via, makerTokenId: tokenId };
}
