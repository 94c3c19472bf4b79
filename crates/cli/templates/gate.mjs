import { createGate } from "edgegate";
// Made from policy.toml by [build] in wrangler.toml.
import table from "./policy.compiled.txt";

export { Control, Limiter } from "edgegate";
export default createGate(table);
