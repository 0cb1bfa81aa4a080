/** The result of translating another scheduler's syntax to a cron entry. */
export interface Translation {
  /** Why the text is not accepted as written. Empty if it would be accepted. */
  refusal: string;
  /** Undefined if no entry comes close. */
  entry: string | undefined;
  /** Clauses that say how the entry differs from the text. Without any, both name the same times. */
  losses: string[];
  /** Sentences on how the text was read. */
  notes: string[];
}
