/** What another scheduler's text comes to as a cron entry. */
export interface Translation {
  /** Why the text is not taken as it is. Empty if it would be. */
  refusal: string;
  /** Undefined if no entry comes close. */
  entry: string | undefined;
  /** Clauses that say how the entry differs from the text. Without any, both name the same times. */
  losses: string[];
  /** Sentences on how the text was read. */
  notes: string[];
}
