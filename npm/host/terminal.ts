// Operations on standard input, output and error. Node's streams also handle a Windows console's encoding.

import { isatty } from "node:tty";
import { WithBytes } from "./reply.ts";

const DESCRIPTORS = { input: 0, output: 1, error: 2 };
type Stream = keyof typeof DESCRIPTORS;

let input: AsyncIterator<Buffer> | undefined;
let unread: Buffer = Buffer.alloc(0);

export const isTerminal = (stream: Stream): boolean => isatty(DESCRIPTORS[stream]);

/** Resolves once the system has it all, so the process may end at any time after. */
export function write(stream: Stream, text: string): Promise<void> {
  const output = stream === "output" ? process.stdout : process.stderr;
  // The callback gets the error too.
  if (output.listenerCount("error") < 2) output.on("error", () => {});
  return new Promise((resolve, reject) => output.write(text, (error) => (error ? reject(error) : resolve())));
}

export async function readInput(most: number): Promise<WithBytes> {
  await readUntil((_, size) => size >= most);
  return new WithBytes(take(most));
}

export async function readLine(): Promise<string> {
  await readUntil((chunk) => chunk.includes("\n"));
  return take(unread.indexOf("\n") + 1 || unread.length).toString();
}

async function readUntil(isEnough: (lastChunk: Buffer, size: number) => boolean): Promise<void> {
  input ??= process.stdin[Symbol.asyncIterator]();
  const chunks = [unread];
  for (let last = unread, size = unread.length; !isEnough(last, size); size += last.length) {
    const next = await input.next();
    if (next.done) break;
    last = next.value;
    chunks.push(last);
  }
  unread = Buffer.concat(chunks);
}

function take(count: number): Buffer {
  const taken = unread.subarray(0, count);
  unread = unread.subarray(count);
  return taken;
}
