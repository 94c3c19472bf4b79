// The command's thread. Instantiating the module runs its `main`.

import { initSync } from "edgegate:command";
import { webcrypto } from "node:crypto";
import { readFileSync } from "node:fs";

// Node 18 has no global one.
if (!("crypto" in globalThis)) Object.assign(globalThis, { crypto: webcrypto });
initSync({ module: readFileSync(new URL("command.wasm", import.meta.url)) });
