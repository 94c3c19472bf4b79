// A few days in the life of a gate, made through its admin endpoints, so that the console has something to show.

import type { Issuer } from "../../npm/dev/issuer.ts";

const HOUR_MS = 3_600_000;
const TENANTS = ["globex", "hooli", "initech", "northwind", "umbrella", "vandelay"];
const ADDED = `
[custom_roles]
ceiling = ["agent:read", "chat:*", "conversation:*", "file:*", "memory:*", "tool:view", "tool:execute"]

[members]
"ada@platform.example" = "super_admin"
"*@audit.example" = "auditor"
"kim@agency.example" = { roles = ["operator"], until = "2031-01-31T00:00:00Z" }
`;
/** Each revision after the first, as replacements in the policy's text. The last stays a shadow. */
const REVISIONS: [string, string][][] = [
  [
    ["[admin]\n", '[admin]\nkeys = "apikey:create"\n'],
    ["[guards]\n", `${ADDED}\n[guards]\n`],
  ],
  [['"audit:read", "memory:read"]', '"audit:read", "memory:read", "conversation:read"]']],
  [
    ['"conversation:*", "memory:search",', '"conversation:*", "memory:search", "memory:export",'],
    ['"GET /admin/usage" = "billing:view_usage"', '"GET /admin/usage" = "billing:manage_payment"'],
  ],
];

interface Demo {
  gate: string;
  issuer: Issuer;
  policy: string;
  compile(policy: string): string;
}

export async function seed({ gate, issuer, policy, compile }: Demo): Promise<void> {
  const as = async (email: string, role: string, tenant: string) => {
    const authorization = `Bearer ${await issuer.token({ email, role, tenant })}`;
    return async (line: string, body: string | object) => {
      const [method, path] = line.split(" ");
      const text = typeof body === "string" ? body : JSON.stringify(body);
      const answer = await fetch(`${gate}/.edgegate/admin/${path}`, {
        method,
        headers: { authorization },
        body: text,
      });
      if (!answer.ok) throw new Error(`the demo's ${line} was refused: ${await answer.text()}`);
    };
  };
  const [ada, noor, lee] = await Promise.all([
    as("ada@platform.example", "super_admin", "platform"),
    as("noor@platform.example", "super_admin", "platform"),
    as("lee@acme.example", "tenant_admin", "acme"),
  ]);
  const inHours = (hours: number) =>
    new Date((Math.ceil(Date.now() / HOUR_MS) + hours) * HOUR_MS).toISOString();

  let text = policy;
  for (const [position, edits] of REVISIONS.entries()) {
    for (const [old, next] of edits) {
      if (!text.includes(old)) throw new Error(`the demo's policy no longer has ${old}`);
      text = text.replace(old, next);
    }
    const table = compile(text.replace(/^revision = \d+/m, `revision = ${position + 2}`));
    await (position % 2 ? noor : ada)(`PUT policy?shadow=${position === REVISIONS.length - 1}`, table);
  }
  for (const id of TENANTS) await noor(`PUT tenants/${id}`, { flags: ["trn"], suspended: id === "vandelay" });
  const plan = /^invocations = /m.test(policy) ? { rate_limits: { invocations: 6_000 } } : {};
  await ada("PUT tenants/acme", { flags: ["dev"], ...plan });
  const roles = {
    support: {
      description: "Answers customers",
      inherits: ["viewer"],
      grants: ["conversation:send_message"],
    },
    librarian: { description: "Looks after what agents remember", grants: ["memory:read", "memory:update"] },
  };
  await lee("PUT tenants/acme", { roles });
  await noor("POST revocations", { email: "mallory@globex.example", block: true });
  await ada("POST revocations", { email: "sam@acme.example" });
  const upgrade = { message: "We are upgrading the database.", starts_at: inHours(30), ends_at: inHours(32) };
  await noor("POST maintenance", { id: "database", ...upgrade });

  // The gate refuses these until it has read the revision that names `[admin] keys`.
  const keys = [
    { name: "Nightly export", roles: ["operator"], tenant: "acme", expires_at: inHours(5 * 24) },
    { name: "Status page", roles: ["infra_admin"], expires_at: inHours(300 * 24) },
  ];
  for (const key of keys) await patiently(() => ada("POST keys", key));
}

async function patiently(work: () => Promise<void>, tries = 100): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (tries === 0) throw error;
    await new Promise((resolve) => setTimeout(resolve, 200));
    await patiently(work, tries - 1);
  }
}
