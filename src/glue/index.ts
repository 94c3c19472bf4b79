// The entry of the Worker that scripts/build makes, with its policy compiled in.

import { createGate } from "./gate.ts";

export { Control } from "./control.ts";
export { Limiter } from "./limiter.ts";
export { createGate };
export default createGate();
