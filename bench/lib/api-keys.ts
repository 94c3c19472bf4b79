// API keys by number, and the KV values behind them. Making 100,000 through the admin endpoint would take hours.

import { createHash, createHmac } from "node:crypto";

const STAMP_SECRET = "5".repeat(64);
const MADE = "2026-01-01T00:00:00Z";
const MAKER = { issuer: "https://id.example.com/", subject: "root", email: null, addresses: [] };

const sha256 = (text: string) => createHash("sha256").update(text).digest("hex");

export function apiKey(number: number): string {
  const stamped = number.toString(16).padStart(16, "0") + sha256(`${number}`).slice(0, 48);
  const stamp = createHmac("sha256", STAMP_SECRET).update(Buffer.from(stamped, "hex")).digest("hex");
  const body = `egk_${stamped}${stamp.slice(0, 16)}`;
  return body + sha256(body).slice(0, 8);
}

export function storedAt(key: string): object | undefined {
  if (key === "key_stamp") return { format: 1, secret: STAMP_SECRET };
  if (!key.startsWith("key/")) return undefined;
  const hash = sha256(apiKey(Number.parseInt(key.slice(4), 16)));
  const secrets = [{ hash, issued_at: MADE, until: null, shown_to: MAKER }];
  const holds = { roles: ["operator"], tenant: "acme", custom_roles: [], custom_permissions: [] };
  return {
    format: 1,
    name: "benchmark",
    ...holds,
    created_at: MADE,
    expires_at: null,
    maker: MAKER,
    secrets,
  };
}
