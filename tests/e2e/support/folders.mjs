// Folders for the command to work in.

import * as fs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";

/** A new folder, which is removed when the test ends. */
export function folderFor(t, files = {}) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(tmpdir(), "edgegate-")));
  t.after(() => fs.rmSync(folder, { recursive: true, force: true }));
  write(folder, files);
  return folder;
}

export const read = (...file) => fs.readFileSync(path.join(...file), "utf8");

export function write(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), text);
  }
}
