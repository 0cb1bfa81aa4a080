import { z } from 'zod';

export const time = z.int().describe('Unix seconds; 0 if there is none');
export const status = z.enum(['queued', 'running', 'success', 'failure', 'cancelled', 'skipped']);
export const authorship = { created_at: time, created_by: z.string(), updated_at: time, updated_by: z.string() };
