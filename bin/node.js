import { createRequire } from 'node:module';

/** Returns the path of a Node that is new enough: this one, or else the optional dependency. Exits if neither is. */
export function findNode(major, minor) {
  const [haveMajor, haveMinor] = process.versions.node.split('.').map(Number);
  if (haveMajor > major || (haveMajor === major && haveMinor >= minor)) return process.execPath;
  const [platform, binary] = process.platform === 'win32' ? ['win', 'node.exe'] : [process.platform, 'node'];
  try {
    return createRequire(import.meta.url).resolve(`node-${platform}-${process.arch}/bin/${binary}`);
  } catch {
    console.error(`Belfry needs Node ${major}.${minor} or later, and this is Node ${process.versions.node}.`);
    return process.exit(1);
  }
}
