/**
 * Belfry has its own upload-artifact and download-artifact. These rules make them act like the version that a step
 * names.
 */

export interface UploadRules {
  /** Before 3.2 and 4.4, hidden files are uploaded unless the step says otherwise. */
  includesHiddenFiles: boolean;
  /** From 7, there is the input `archive`. */
  canSkipArchive: boolean;
}

export interface DownloadRules {
  /** In 1, `path` defaults to the artifact's name. */
  pathDefaultsToName: boolean;
  /** From 5, an artifact that is the only match gets no folder of its own. */
  flattensOnlyMatch: boolean;
  /** From 8, there are the inputs `skip-decompress` and `digest-mismatch`. */
  canSkipChecks: boolean;
}

/**
 * Workflows often pin an action to a release's commit. These are the commits of the releases that differ from the
 * newest, by version.
 */
const UPLOAD_COMMITS = {
  '1': '34462968',
  '2': '97b7dace ebad382c 5f948bc1 c8879bf5 268d7547 58740802 27bce4ee 726a6dcd e448a9b8 ee69f02b 27121b0b da838ae9 82c141cc',
  '3.1': '6673cd05 3cea5372 83fd05a3 0b7f8abb a8a3f3ad',
  '3.2': '9ee08a3b 672174a5 ff15f030 c24449f3',
  '4.3': 'c7d193f3 1eb3cb2b 694cdabd 26f96dfa 5d5d22a3 1746f4ab 65462800 0b2256b8 89ef406d 834a144e',
  '4.4': '50769540 604373da 84480863 b4b15b8c 6f51ac03 65c4c4a1 4cec3d8a ea165f8d',
  '5': '330a01c4',
  '6': 'b7c566a7',
};
const DOWNLOAD_COMMITS = {
  '1': '18f0f591',
  '2': '1de1dea8 1ac47ba4 381af06b 80d2d402 b3cedea9 c3f5d00c f8e41fbf f144d3c3 4a7a7112 158ca71f 3be87be1 f023be2c cbed621e',
  '3': 'fb598a63 9782bd6a 9bc31d5c 246d7188 a9bc5e6e ad191675',
  '4': '7a1cd321 f44cd7b4 6b208ae0 eaceaf80 87c55149 c850b930 8caf195a 9c19ed7f 65a9edc5 fa0a91b8 cc203385 b14cf4c9 95815c38 d3f86a10',
  '5': '634f93cb',
  '6': '018cc2cf',
  '7': '37930b1c',
};

/** `ref` is what follows the @ in `uses`. */
export function uploadRules(ref: string): UploadRules {
  const { major, minor } = readVersion(ref, UPLOAD_COMMITS);
  return {
    includesHiddenFiles: major < 3 || (major === 3 && minor < 2) || (major === 4 && minor < 4),
    canSkipArchive: major >= 7,
  };
}

export function downloadRules(ref: string): DownloadRules {
  const { major } = readVersion(ref, DOWNLOAD_COMMITS);
  return { pathDefaultsToName: major === 1, flattensOnlyMatch: major >= 5, canSkipChecks: major >= 8 };
}

/** A number that is left out means the newest, and so does a branch or an unknown commit. */
function readVersion(ref: string, commits: Record<string, string>): { major: number; minor: number } {
  const name = /^[\da-f]{40}$/i.test(ref)
    ? Object.entries(commits).find(([, ids]) => ids.split(' ').includes(ref.slice(0, 8).toLowerCase()))?.[0]
    : ref;
  const [, major = Infinity, minor = Infinity] = /^v?(\d+)(?:\.(\d+))?(?:$|[.-])/i.exec(name ?? '') ?? [];
  return { major: Number(major), minor: Number(minor) };
}
