import { useState } from "preact/hooks";
import { get, path } from "../../gate/api.ts";
import { change } from "../../gate/changes.ts";
import { page } from "../../gate/page.ts";
import type { ApiKey, Rights, RoleOptions, Tenant } from "../../gate/types.ts";
import { Notice } from "../../ui/basics.tsx";
import { closeDialog, Dialog, FormDialog, openDialog } from "../../ui/dialog.tsx";
import { Choices, Select, Text, useForm } from "../../ui/fields.tsx";
import { useResult, useSettled } from "../../ui/loading.tsx";
import { names, stamp } from "../../ui/words.tsx";
import { useOutline } from "../outline.ts";

const LIFETIMES = [
  ["7", "In 7 days"],
  ["30", "In 30 days"],
  ["90", "In 90 days"],
  ["365", "In a year"],
  ["", "Never"],
];
const OVERLAPS = [
  ["0", "No longer: it has leaked"],
  ["3600", "For 1 hour"],
  ["86400", "For 1 day"],
  ["604800", "For 7 days"],
];

type Issued = ApiKey & { key: string };

export function CreateKey({ rights }: { rights: Rights }) {
  const [form, field] = useForm({ name: "", roles: [] as string[], others: "", tenant: "", days: "90" });
  const outline = useOutline(rights);
  const tenant = useSettled(rights.cross_tenant ? form.tenant.trim() : rights.tenant);
  const ofTenant =
    useResult(async () => (rights.tenants && tenant ? rolesOf(tenant) : []), [tenant]).value ?? [];
  async function submit() {
    const issued = await change<Issued>("The key is created", "POST", "keys", undefined, {
      name: form.name.trim(),
      roles: [...form.roles, ...names(form.others)],
      tenant: form.tenant.trim() || undefined,
      expires_at: form.days ? stamp(new Date(Date.now() + Number(form.days) * 86_400_000)) : undefined,
    });
    openDialog(<Secret of={issued} />);
  }
  return (
    <FormDialog title="Create an API key" deed="Create the key" submit={submit}>
      <Text label="Name" placeholder="Nightly export" required {...field("name")} />
      {rights.cross_tenant && (
        <Text label="Tenant" hint="Leave it empty for a key of no tenant." {...field("tenant")} />
      )}
      <Choices
        label="Roles"
        hint="A key cannot hold more than you do."
        options={[...(rights.policy ? (outline?.roles ?? []) : page.roles), ...ofTenant]}
        {...field("roles")}
      />
      {!rights.policy && (
        <Text label="Other roles" hint="By name, with commas between." {...field("others")} />
      )}
      <Select label="Expires" options={LIFETIMES} {...field("days")} />
    </FormDialog>
  );
}

async function rolesOf(tenant: string): Promise<string[]> {
  const [{ record }, options] = await Promise.all([
    get<Tenant>(path`tenants/${tenant}`),
    get<RoleOptions>(path`tenants/${tenant}/role-options`),
  ]);
  return Object.keys({ ...options.roles, ...record.roles });
}

export function RotateKey({ of: key }: { of: ApiKey }) {
  const [overlap, setOverlap] = useState("3600");
  async function submit() {
    const [query, body] = [{ if_version: key.version }, { overlap_seconds: Number(overlap) }];
    const issued = await change<Issued>(
      "The key is rotated",
      "POST",
      path`keys/${key.id}/rotate`,
      query,
      body,
    );
    openDialog(<Secret of={issued} />);
  }
  return (
    <FormDialog title={`Rotate “${key.name}”?`} deed="Rotate the key" danger submit={submit}>
      <p>The key gets a new text, and keeps its id and roles.</p>
      <Select label="The old text works" options={OVERLAPS} value={overlap} onChange={setOverlap} />
    </FormDialog>
  );
}

export function DeleteKey({ of: key }: { of: ApiKey }) {
  const submit = () =>
    change("The key is deleted", "DELETE", path`keys/${key.id}`, { if_version: key.version });
  return (
    <FormDialog title={`Delete “${key.name}”?`} deed="Delete the key" danger submit={submit}>
      <p>Whatever uses this key will be refused. This cannot be undone.</p>
    </FormDialog>
  );
}

function Secret({ of: issued }: { of: Issued }) {
  const [copying, setCopying] = useState("");
  async function copy() {
    try {
      await navigator.clipboard.writeText(issued.key);
      setCopying("Copied.");
    } catch {
      setCopying("The browser did not allow that. Select the key and copy it.");
    }
  }
  return (
    <Dialog title={`The key “${issued.name}”`}>
      <div class="content stack">
        <Notice tone="warn">Copy it now. The gate keeps only its hash, so it cannot be shown again.</Notice>
        <code class="secret">{issued.key}</code>
        <p class="quiet">
          Send it as a bearer token, or in the header <code>X-API-Key</code>.
        </p>
      </div>
      <div class="buttons end">
        <span role="status">{copying}</span>
        <button type="button" class="primary" onClick={copy}>
          Copy
        </button>
        <button type="button" onClick={closeDialog}>
          Done
        </button>
      </div>
    </Dialog>
  );
}
