// What goes back to the command's thread.

import { constants } from "node:os";
import type { MessagePort } from "node:worker_threads";

export interface Channel {
  port: MessagePort;
  /** Becomes 1 once the reply is on the port. */
  replied: Int32Array;
}

export interface Reply {
  json: string;
  bytes?: Uint8Array;
}

/** An operation's result, for bytes that JSON would not carry. */
export class WithBytes {
  readonly bytes: Uint8Array;
  readonly value: unknown;

  constructor(bytes: Uint8Array, value?: unknown) {
    this.bytes = bytes;
    this.value = value;
  }
}

/** The C library's words, which the native build prints. */
const CAUSES: Record<string, string> = {
  EACCES: "Permission denied",
  EADDRINUSE: "Address already in use",
  EEXIST: "File exists",
  EISDIR: "Is a directory",
  ELOOP: "Too many levels of symbolic links",
  ENAMETOOLONG: "File name too long",
  ENOENT: "No such file or directory",
  ENOSPC: "No space left on device",
  ENOTDIR: "Not a directory",
  EPERM: "Operation not permitted",
  EROFS: "Read-only file system",
};

export async function replyTo(operation: () => unknown): Promise<Reply> {
  try {
    const result = await operation();
    const { value = null, bytes } =
      result instanceof WithBytes ? result : { value: result, bytes: undefined };
    return { json: JSON.stringify({ value }), bytes };
  } catch (thrown) {
    const { code = "", message } = thrown as NodeJS.ErrnoException;
    const number = constants.errno[code as keyof typeof constants.errno];
    const cause = CAUSES[code] ? `${CAUSES[code]} (os error ${number})` : message;
    return { json: JSON.stringify({ error: { code, message: cause } }) };
  }
}
