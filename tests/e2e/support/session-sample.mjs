// A gate at one fixed site, with a stand-in provider of a fixed name, at which stored sessions open.

import { SignJWT } from "jose";
import { gateFor } from "./gate.mjs";
import { listen } from "./servers.mjs";

export const HOST = "app.example";
const SECRET = "the secret of the sample's issuer";

/** `provider.claims` are those of its next tokens, and `provider.forms` what it was sent. */
export async function sampleGate(test, name, signIn) {
  const provider = { claims: {}, forms: [] };
  const server = await listen(async (request, response) => {
    const { url } = server;
    const endpoints = { jwks_uri: url, authorization_endpoint: url, token_endpoint: url };
    if (request.method === "GET") return response.end(JSON.stringify({ issuer, ...endpoints }));
    provider.forms.push(new URLSearchParams(`${Buffer.concat(await request.toArray())}`));
    const sign = (aud) =>
      new SignJWT({ iss: issuer, aud, sub: "ann", ...provider.claims })
        .setProtectedHeader({ alg: "HS256" })
        .sign(Buffer.from(SECRET));
    const tokens = { access_token: await sign("api"), id_token: await sign("web"), refresh_token: "stored" };
    response.end(JSON.stringify(tokens));
  });
  test.after(server.close);
  const issuer = name ?? server.url;
  const sign_in = { client_id: "web", ...signIn };
  const gate = await gateFor(test, {
    policy: '[routes]\n"* /any" = "authenticated"',
    faulty: true,
    vars: {
      ISSUERS: [{ issuer, audience: "api", secret: "SECRET", sign_in, discovery_url: name && server.url }],
      SECRET,
      SESSION_KEY: "the key that seals the sample sessions",
    },
  });
  return { gate, provider, issuer };
}
