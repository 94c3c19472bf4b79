// The second half of `edgegate dev`. The command reads the settings, and passes its plan here.

import { execFile } from "node:child_process";
import { mkdirSync, rmSync, watchFile, writeFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { type Overrides, PUBLISHED_PATH } from "./entry.ts";
import { type Issuer, keptKey, startIssuer } from "./issuer.ts";
import { localOrigins } from "./origins.ts";
import type { Plan } from "./plan.ts";
import { freePort } from "./servers.ts";
import { findWrangler, runGate } from "./wrangler.ts";

const FOLDER = ".wrangler/edgegate";
const MOST_TOKENS_SHOWN = 12;

interface Table {
  revision: number;
  roles: { name: string }[];
}

main(JSON.parse(process.argv[2] ?? "")).catch((error: Error) => {
  console.error(`error: ${error.message}`);
  process.exit(1);
});

async function main(plan: Plan): Promise<void> {
  const wrangler = findWrangler();
  const port = await freePort(plan.port ?? 8787);
  if (plan.port && port !== plan.port) throw new Error(`port ${plan.port} is in use`);
  const gate = `http://127.0.0.1:${port}`;
  mkdirSync(FOLDER, { recursive: true });
  const issuer = await startIssuer(await keptKey(`${FOLDER}/issuer-key.json`), gate, "edgegate_dev");
  const origins = await localOrigins(plan, port);
  const { ORIGIN } = origins.overrides.variables;
  // These reach the Durable Objects too, which the entry's overrides do not.
  const variables = {
    ...(typeof ORIGIN === "string" && { ORIGIN }),
    ISSUERS: JSON.stringify([...plan.issuers, issuer.settings]),
    REFRESH_SECONDS: "1",
    TENANT_REFRESH_SECONDS: "1",
    // There is no https here to send a browser to, whatever name it has for this machine.
    HTTPS_ONLY: "false",
  };
  await runGate(wrangler, port, variables, [
    writeEntry(plan, port, origins.overrides),
    ...plan.wrangler_flags,
  ]);

  const table = await compile(plan);
  const roles = table?.roles.map((role) => role.name) ?? [];
  // wrangler reloads the gate, and shows a policy's errors.
  watchFile(plan.policy, { interval: 500 }, async () => {
    const saved = await compile(plan);
    const added = saved?.roles.map((role) => role.name).filter((role) => !roles.includes(role)) ?? [];
    roles.push(...added);
    if (added.length > 0) console.log(await tokenLines(issuer, added));
    await warnIfOutranked(gate, plan.policy, saved);
  });
  await warnIfOutranked(gate, plan.policy, table);
  const example = roles[0] === undefined ? "permission=NAME" : `role=${encodeURIComponent(roles[0])}`;
  const atApp = plan.apps[0] && issuer.url.replace("127.0.0.1", plan.apps[0].host);
  console.log(`
edgegate is running at ${gate}
${origins.text}

${await tokenLines(issuer, roles)}
Any other token: ${issuer.url}/token?${example}
  It takes role, permission, flag, scope, tenant, subject, email and acr.
In a browser:    ${issuer.url}/sign-in?${example}${atApp ? `\nAt an app:       ${atApp}/sign-in?${example}` : ""}

${await curlLine(issuer, example, gate)}

Saving ${plan.policy} reloads the gate. Ctrl-C stops everything.
`);
}

async function curlLine(issuer: Issuer, query: string, gate: string): Promise<string> {
  // cmd.exe cannot insert a command's output, and PowerShell may have another `curl`.
  const [curl, token] =
    process.platform === "win32"
      ? ["curl.exe", await issuer.token(new URLSearchParams(query))]
      : ["curl", `$(curl -s '${issuer.url}/token?${query}')`];
  return `${curl} -i -H "Authorization: Bearer ${token}" ${gate}/.edgegate/me`;
}

/** An entry module for this run. No configuration names it, so no deploy includes it. */
function writeEntry(plan: Plan, port: number, overrides: Overrides): string {
  const file = path.resolve(FOLDER, `entry-${port}.mjs`);
  const main = JSON.stringify(path.resolve(plan.main));
  const wrapper = JSON.stringify(fileURLToPath(new URL("dev-entry.js", import.meta.url)));
  const source = `import gate from ${main};
import { forDevelopment } from ${wrapper};
export * from ${main};
export default forDevelopment(gate, ${JSON.stringify(overrides)});
`;
  writeFileSync(file, source);
  process.on("exit", () => rmSync(file, { force: true }));
  return file;
}

/** Nothing while the policy has errors. */
async function compile(plan: Plan): Promise<Table | undefined> {
  // Windows cannot run a script by itself.
  const [program, ...script] = plan.command.endsWith(".js")
    ? [process.execPath, plan.command]
    : [plan.command];
  const compiling = promisify(execFile)(program, [...script, "compile", plan.policy], { maxBuffer: 1 << 24 });
  return compiling.then(({ stdout }) => JSON.parse(stdout)).catch(() => undefined);
}

async function warnIfOutranked(gate: string, policy: string, table: Table | undefined): Promise<void> {
  const answer = await fetch(gate + PUBLISHED_PATH).catch(() => undefined);
  const published = Number(await answer?.text().catch(() => undefined));
  if (!table || !(published > table.revision)) return;
  console.log(`
warning: ${policy} is not in force, and saving it changes nothing. It is revision ${table.revision}, and
revision ${published} was published to this local gate. To use the file again, set \`revision = ${published + 1}\` in it.
`);
}

async function tokenLines(issuer: Issuer, roles: string[]): Promise<string> {
  const line = async (role: string) =>
    `Token for ${role.replace(/\p{Cc}/gu, "?")}: ${await issuer.token({ role })}\n`;
  return (await Promise.all(roles.slice(0, MOST_TOKENS_SHOWN).map(line))).join("");
}
