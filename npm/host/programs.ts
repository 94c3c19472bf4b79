// Operations that run other programs. On Windows, cross-spawn finds npm's `.cmd` shims and quotes for them.

import { once } from "node:events";
import { buffer, text } from "node:stream/consumers";
import spawn from "cross-spawn";
import { WithBytes } from "./reply.ts";

export async function output(
  program: string,
  words: string[],
  added: [string, string][],
): Promise<WithBytes> {
  const env = { ...process.env, ...Object.fromEntries(added) };
  const child = spawn(program, words, { env, stdio: ["ignore", "pipe", "pipe"] });
  const [[code], stdout, stderr] = await Promise.all([
    once(child, "close"),
    buffer(child.stdout),
    text(child.stderr),
  ]);
  return new WithBytes(stdout, [code === 0, stderr]);
}

export async function startProgram(program: string, words: string[]): Promise<void> {
  // Windows would end it with this process.
  const child = spawn(program, words, { stdio: "ignore", detached: process.platform === "win32" });
  await once(child, "spawn");
  child.on("error", () => {});
}
