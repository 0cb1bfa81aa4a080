import type { AuditJson } from '../../../server/api/routes/audit.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import { describeCommand, type RepoFlags } from '../options.ts';
import { formatTime, type Columns } from '../output.ts';
import type { Resource } from '../resource.ts';
import { namedScope, scopeOptions } from '../scope.ts';

const COLUMNS: Columns<AuditJson> = {
  TIME: ({ at }) => formatTime(at),
  ACTOR: ({ actor }) => actor,
  VIA: ({ via }) => via,
  // Only the method is shown, because TARGET already has the route with its names filled in.
  ACTION: ({ action }) => action.replace(/ \/.*/, ''),
  TARGET: ({ target }) => target.replace(/^\/api\/v1\//, ''),
  OUTCOME: ({ outcome }) => (outcome === 'done' ? '' : outcome),
  DETAILS: ({ details }) =>
    Object.entries(details)
      .map(([name, value]) => `${name}=${JSON.stringify(value)}`)
      .join(' '),
};

export const audit: Resource = {
  singular: 'changes',
  plural: 'audit',
  verbs: {
    get(command, io) {
      describeCommand(
        command,
        'list the audit log: who changed what, and when',
        'get audit',
        'get audit --repo acme/app',
      );
      command.option('--refused', 'also list the changes that were tried and refused');
      listOptions(scopeOptions(command)).action((flags: RepoFlags & ListFlags & { refused?: boolean }) =>
        printList(io, flags, {
          what: 'changes',
          path: ['audit'],
          query: { ...namedScope(flags, io), refused: flags.refused ? 'true' : undefined },
          columns: COLUMNS,
          identify: ({ id }) => id,
        }),
      );
    },
  },
};
