/** What wasm-bindgen writes for the command. */
declare module "edgegate:command" {
  export function initSync(options: { module: Uint8Array }): void;
}

declare module "cross-spawn" {
  export { spawn as default } from "node:child_process";
}
