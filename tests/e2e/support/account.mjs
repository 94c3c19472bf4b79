// A stand-in on loopback for the part of Cloudflare's API that wrangler reads before a deploy.

import { listen } from "./servers.mjs";

/** An account in which each Worker is as `secret put` leaves one before its first deploy: it has no other binding. */
export async function accountWithDraft(t, secretNames = ["ASSERTION_KEY"]) {
  const secrets = secretNames.map((name) => ({ name, type: "secret_text" }));
  const asked = [];
  const api = await listen((request, response) => {
    asked.push(`${request.method} ${request.url}`);
    const result = request.url.endsWith("/settings") ? { bindings: secrets } : secrets;
    response.setHeader("content-type", "application/json");
    response.end(JSON.stringify({ success: true, errors: [], messages: [], result }));
  });
  t.after(api.close);
  const env = { CLOUDFLARE_API_BASE_URL: api.url, CLOUDFLARE_API_TOKEN: "none", CLOUDFLARE_ACCOUNT_ID: "1" };
  return { asked, env };
}
