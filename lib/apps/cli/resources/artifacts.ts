import type { ArtifactJson } from '../../../server/api/routes/artifacts.ts';
import { listOptions, printList, type ListFlags } from '../list.ts';
import { describeCommand } from '../options.ts';
import { formatTime, type Columns } from '../output.ts';
import type { Resource } from '../resource.ts';
import { runOptions, runPath, type RunFlags } from './runs.ts';

const COLUMNS: Columns<ArtifactJson> = {
  NAME: ({ name }) => name,
  BYTES: ({ size }) => size,
  JOB: ({ job }) => job,
  CREATED: ({ created_at }) => formatTime(created_at),
  EXPIRES: ({ expires_at }) => formatTime(expires_at),
};

export const artifacts: Resource = {
  singular: 'artifact',
  plural: 'artifacts',
  verbs: {
    get(command, io) {
      describeCommand(command, "list a run's artifacts", 'get artifacts --repo acme/app --run 12 --links');
      listOptions(runOptions(command))
        .option('--links', 'also show a download link for each artifact, valid for 15 minutes')
        .action((flags: RunFlags & ListFlags & { links?: boolean }) =>
          printList<ArtifactJson>(io, flags, {
            what: 'artifacts',
            path: [...runPath(flags, io), 'artifacts'],
            columns: flags.links ? { ...COLUMNS, LINK: ({ download_url }) => download_url } : COLUMNS,
            identify: ({ id }) => id,
          }),
        );
    },
  },
};
