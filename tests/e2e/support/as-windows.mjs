// Stands in for `node:fs` and `node:path` in npm/host/files.ts, with Windows's rules for paths.
// Each drive is a folder in WINDOWS_DRIVES, and so is `UNC`, for \\server\share. WINDOWS_FOLDER is the current one.

import realFs from "node:fs";
import { posix, win32 } from "node:path";

const { WINDOWS_DRIVES: drives, WINDOWS_FOLDER: folder } = process.env;

export const path = { ...win32, resolve: (...parts) => win32.resolve(folder, ...parts) };

function onDisk(file) {
  if (typeof file !== "string") return file;
  const [root, ...names] = path.resolve(file).replace(/^\\\\/, "UNC\\").split("\\");
  return posix.join(drives, root.replace(":", "").toUpperCase(), ...names);
}

function fromDisk(file) {
  const [root, ...names] = posix.relative(drives, file).split("/");
  return `${root === "UNC" ? "\\" : `${root}:`}\\${names.join("\\")}`;
}

const translated = Object.entries(realFs)
  .filter(([name]) => name.endsWith("Sync"))
  .map(([name, work]) => [name, (file, ...rest) => work(onDisk(file), ...rest)]);

export const fs = {
  ...Object.fromEntries(translated),
  renameSync: (from, to) => realFs.renameSync(onDisk(from), onDisk(to)),
  realpathSync: { native: (file) => fromDisk(realFs.realpathSync.native(onDisk(file))) },
};
