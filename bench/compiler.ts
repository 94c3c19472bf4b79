// Time and memory of `edgegate compile` as the policy grows, and the time of `check` under Node.

import { execFileSync, spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { quantile } from "./lib/load.ts";
import { policyWith } from "./lib/sides.ts";

/** `time` cuts its figures to hundredths of a second, which is most of one small compile. So it times a batch. */
const ROUTES_IN_BATCH = 200_000;
const BATCH = 'for _ in $(seq "$0"); do target/release/edgegate compile "$1" >/dev/null || exit; done';
const file = "target/bench-policy.toml";

console.log("| Routes | CPU, ms | Peak memory, MB |\n|---|---|---|");
for (const routes of [2500, 5000, 10_000, 20_000]) {
  const count = ROUTES_IN_BATCH / routes;
  writeFileSync(file, policyWith(routes));
  const runs = Array.from({ length: 5 }, () => {
    const command = ["--format=%U %S %M", "bash", "-c", BATCH, String(count), file];
    const { status, stderr } = spawnSync("/usr/bin/time", command);
    if (status !== 0) throw new Error(String(stderr));
    const [user = 0, system = 0, kibibytes = 0] = String(stderr).split(" ").map(Number);
    return { ms: ((user + system) * 1000) / count, megabytes: (kibibytes * 1024) / 1e6 };
  });
  const median = (key: "ms" | "megabytes") =>
    quantile(
      runs.map((run) => run[key]),
      0.5,
    ).toFixed(1);
  console.log(`| ${routes} | ${median("ms")} | ${median("megabytes")} |`);
}

writeFileSync(file, policyWith(1000));
const seconds = Array.from({ length: 11 }, () => {
  const began = performance.now();
  execFileSync(process.execPath, ["build/command/edgegate.js", "check", file], { stdio: "ignore" });
  return (performance.now() - began) / 1000;
});
console.log(
  `\nThe package's \`check\` of 1,000 routes, Node's start included: ${quantile(seconds, 0.5).toFixed(2)} s`,
);
