// The demo's origin. `/login` is the demo page; every other path shows what the gate forwarded.

import { readFileSync } from "node:fs";
import type { ServerResponse } from "node:http";
import type { Issuer } from "../../npm/dev/issuer.ts";
import { echo, sendJson, serve } from "../../npm/dev/servers.ts";

interface Table {
  roles: { name: string }[];
  routes: Record<string, number>;
}

const PAGE = readFileSync(new URL("page.html", import.meta.url), "utf8");
/** Who `/login?console=…` signs in, on the way to the console. */
const CONSOLE_USERS = new Map([
  ["operator", { email: "ada@platform.example", role: "super_admin", tenant: "platform" }],
  ["tenant", { email: "lee@acme.example", role: "tenant_admin", tenant: "acme" }],
]);

function setSession(response: ServerResponse, token: string): ServerResponse {
  return response.setHeader(
    "set-cookie",
    `session=${token}; Path=/; HttpOnly; SameSite=Lax${token ? "" : "; Max-Age=0"}`,
  );
}

export function startOrigin(table: Table, issuer: Issuer): Promise<string> {
  const roles = table.roles.map((role) => role.name);
  const screens = Object.keys(table.routes)
    .filter((key) => /^GET[ ,]/.test(key))
    .map((key) => key.replace(/^\S+ /, "").replace(/\{\w+\}|\*\*/g, "42"))
    .filter((screen) => !screen.startsWith("/api/") && screen !== "/login")
    .sort();

  async function signIn(query: URLSearchParams, response: ServerResponse): Promise<void> {
    const token = roles.includes(query.get("role") ?? "") ? await issuer.token(query) : "";
    setSession(response, token);
    sendJson(response, { roles, screens });
  }

  return serve((request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? "/", "http://origin");
    const consoleUser = CONSOLE_USERS.get(searchParams.get("console") ?? "");
    if (pathname !== "/login") {
      echo()(request, response);
    } else if (consoleUser) {
      const onward = { location: "/.edgegate/console" };
      void issuer
        .token(consoleUser)
        .then((token) => setSession(response, token).writeHead(302, onward).end());
    } else if (searchParams.has("role")) {
      void signIn(searchParams, response);
    } else {
      response.setHeader("content-type", "text/html; charset=utf-8").end(PAGE);
    }
  });
}
