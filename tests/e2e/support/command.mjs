// Runs the command against a gate.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { CLI } from "./gate.mjs";

/** `words` is split at spaces unless it is a list. */
export function command(words, { env, cwd } = {}) {
  // `env` need not have a PATH on which the build for Node would find it.
  const [program, ...script] = CLI.endsWith(".js") ? [process.execPath, CLI] : [CLI];
  return new Promise((resolve) => {
    const child = execFile(
      program,
      [...script, ...(words.split?.(" ") ?? words)],
      { cwd, env },
      (error, stdout, stderr) => resolve({ code: error?.code ?? 0, stdout, text: stdout + stderr }),
    );
    child.stdin.end();
  });
}

/** Checks a command's exit code and what it printed, and gives its result. */
export async function expect(code, pattern, running) {
  const ran = await running;
  assert.match(ran.text, pattern);
  assert.equal(ran.code, code, ran.text);
  return ran;
}
