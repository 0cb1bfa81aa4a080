/** Checks of Markdown pages. They are given the files, so that a test can also run them on a made-up repository. */
import { posix } from 'node:path';

export interface Repository {
  /** The path of every file, from the root. */
  files: string[];
  read: (path: string) => string;
}

/** A quoted path that starts with one of these names something in this repository, and not in a user's. */
const OWN_PATH = /(?<![\w./@-])(?:bin|cdk|docs|examples|functions|lib|scripts|test)\/[^\s`'",;:)#]*/g;
/** Such a path is a pattern, or has a placeholder in capitals or brackets. */
const NOT_LITERAL = /[*{<…]|\/[A-Z]{3,}(\/|\.ts|$)/;

/** Lists each relative link whose file or heading does not exist. */
export function brokenLinks(repository: Repository): string[] {
  const broken = [];
  for (const page of pages(repository)) {
    for (const { written, path, anchor } of links(repository, page)) {
      if (!exists(repository, path)) broken.push(`${page}: ${written}: no such file`);
      else if (anchor && path.endsWith('.md') && !anchors(repository.read(path)).has(anchor)) {
        broken.push(`${page}: ${written}: no such heading`);
      }
    }
  }
  return broken;
}

/** Lists the pages that no chain of links leads to from `index`. */
export function unreachablePages(repository: Repository, index: string): string[] {
  const all = pages(repository);
  const reached = new Set([index]);
  // A set's iterator also visits what is added on the way.
  for (const page of reached) {
    for (const { path } of links(repository, page)) {
      if (all.includes(path)) reached.add(path);
    }
  }
  return all.filter((page) => !reached.has(page));
}

/** Lists the paths that are quoted as code and do not exist. `foreign` are examples of paths in a user's repository. */
export function missingPaths(repository: Repository, foreign: string[] = []): string[] {
  const missing = [];
  for (const page of pages(repository)) {
    const text = repository.read(page);
    const quoted = [...(withoutFences(text).match(/`[^`\n]+`/g) ?? []), ...(text.match(/^```sh\n[^]*?^```/gm) ?? [])];
    for (const path of quoted.flatMap((code) => code.match(OWN_PATH) ?? [])) {
      if (NOT_LITERAL.test(path) || foreign.includes(path)) continue;
      if (!exists(repository, path)) missing.push(`${page}: ${path}`);
    }
  }
  return missing;
}

/** Lists the names of functions, types and constants that these pages quote, and that no source file has. */
export function unknownNames(repository: Repository, pagesAboutCode: string[]): string[] {
  const sources = repository.files.filter((file) => /\.tsx?$/.test(file) && !file.startsWith('test/system/docs/'));
  const words = new Set(sources.flatMap((file) => repository.read(file).match(/\w+/g) ?? []));
  return pagesAboutCode.flatMap((page) => {
    const spans = withoutFences(repository.read(page)).match(/`[^`\n]+`/g) ?? [];
    const names = spans.map((span) => span.slice(1, -1)).filter((text) => /^\w*[A-Z]\w*$/.test(text));
    return names.filter((name) => !words.has(name)).map((name) => `${page}: ${name}`);
  });
}

function pages({ files }: Repository): string[] {
  return files.filter((file) => file.endsWith('.md'));
}

function exists({ files }: Repository, path: string): boolean {
  const name = path.replace(/\/$/, '');
  return name === '.' || files.some((file) => file === name || file.startsWith(`${name}/`));
}

function withoutFences(text: string): string {
  return text.replace(/^ *```[^]*?^ *```/gm, '');
}

/** A page's relative links and images, inline or by reference. */
function links(repository: Repository, page: string) {
  const prose = withoutFences(repository.read(page)).replace(/`[^`\n]+`/g, 'code');
  const found = [...prose.matchAll(/\]\(([^)\s]+)[^)]*\)/g), ...prose.matchAll(/^\[[^\]]+\]: +(\S+)/gm)];
  return found
    .map((match) => match[1])
    .filter((written) => !/^[a-z]+:/.test(written))
    .map((written) => {
      const [file, anchor] = written.split('#');
      return { written, anchor, path: file ? posix.join(posix.dirname(page), file) : page };
    });
}

/** The anchors that GitHub gives a page's headings. A repeated heading gets -1, -2 and so on. */
function anchors(text: string): Set<string> {
  const found = new Set<string>();
  for (const [, heading] of withoutFences(text).matchAll(/^#+ +(.+)$/gm)) {
    const slug = heading
      .replace(/\]\([^)]*\)/g, '')
      .trim()
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; found.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    found.add(anchor);
  }
  return found;
}
