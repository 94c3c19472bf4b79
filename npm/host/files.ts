// Operations on files. Windows has no modes: a private file there has the access rights of its folder.

import { randomUUID } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { withSlashes } from "./paths.ts";
import { WithBytes } from "./reply.ts";

const CHUNK_BYTES = 1 << 20;

export function kind(file: string): "file" | "folder" | "other" {
  const found = fs.statSync(file);
  return found.isFile() ? "file" : found.isDirectory() ? "folder" : "other";
}

export const isTaken = (file: string): boolean => Boolean(fs.lstatSync(file));
export const canonicalize = (file: string): string => withSlashes(fs.realpathSync.native(file));
export const absolute = (file: string): string => withSlashes(path.resolve(file));
export const list = (folder: string): string[] => fs.readdirSync(folder);
export const removeFile = (file: string): void => fs.unlinkSync(file);

export function createFolder(folder: string, mode?: number): void {
  fs.mkdirSync(folder || ".", { recursive: true, mode });
}

/** In chunks, since a pipe or a device has no size and may have no end. */
export function read(file: string, most: number): WithBytes {
  const descriptor = fs.openSync(file, "r");
  try {
    const [chunk, chunks] = [Buffer.allocUnsafe(CHUNK_BYTES), [] as Buffer[]];
    for (let left = most; left > 0; ) {
      const count = fs.readSync(descriptor, chunk, 0, Math.min(left, CHUNK_BYTES), null);
      if (count === 0) break;
      chunks.push(Buffer.from(chunk.subarray(0, count)));
      left -= count;
    }
    return new WithBytes(Buffer.concat(chunks));
  } finally {
    fs.closeSync(descriptor);
  }
}

export function replace(file: string, text: string): void {
  const existing = fs.statSync(file, { throwIfNoEntry: false });
  if (!existing) throughDraft(file, text);
  // Through a symbolic link, not over it.
  else if (existing.isFile()) throughDraft(fs.realpathSync.native(file), text, existing.mode);
  else fs.writeFileSync(file, text);
}

export function createPrivate(file: string, text: string): void {
  fs.writeFileSync(file, text, { flag: "wx", mode: 0o600 });
}

export function replacePrivate(file: string, text: string): void {
  throughDraft(file, text, 0o600);
}

function throughDraft(file: string, text: string, mode?: number): void {
  const draft = path.join(path.dirname(file), `.edgegate-${randomUUID()}`);
  const descriptor = fs.openSync(draft, "wx", mode);
  try {
    try {
      // The umask has narrowed it.
      if (mode !== undefined) fs.fchmodSync(descriptor, mode);
      fs.writeFileSync(descriptor, text);
      fs.fsyncSync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
    fs.renameSync(draft, file);
  } finally {
    fs.rmSync(draft, { force: true });
  }
}
