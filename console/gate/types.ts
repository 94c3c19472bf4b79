// What the admin endpoints answer, as far as the console reads it. docs/reference/operations.md describes them.

export interface Rights {
  status: boolean;
  policy: boolean;
  maintenance: boolean;
  revocations: boolean;
  keys: boolean;
  tenants: boolean;
  tools: boolean;
  cross_tenant: boolean;
  tenant: string | null;
}

export type Stage = "written" | "queued" | "failing";

export interface Receipt {
  /** Absent where the call changed nothing. */
  kv?: Stage;
  kv_keys?: string[];
  spread_seconds?: number;
  warnings?: string[];
}

export interface Status {
  revision: number;
  source: "kv" | "compiled";
  compiled_revision: number;
  shadow: { revision: number; id: string } | null;
  maintenance: MaintenanceWindow[];
  revocations: number;
  revocation_limit: number;
  pending: { key: string; error: string | null }[];
  warnings: string[];
}

export interface MaintenanceWindow {
  id: string;
  open: boolean;
  starts_at?: string;
  ends_at?: string;
  message?: string;
  paths?: string[];
  suspend?: string[];
  apps?: string[];
}

export interface HistoryEntry {
  number: number;
  revision: number;
  time: string;
  source: string;
  subject?: string;
  email?: string;
  restores?: number | null;
  unknown_before?: boolean;
}

export interface Revocation {
  email?: string;
  subject?: string;
  jti?: string;
  issuer?: string;
  block?: boolean;
  revoked_at?: string;
  lapses_at: string | null;
}

export interface Revocations {
  revocations: Revocation[];
  version: number;
}

export interface ApiKey {
  id: string;
  name: string;
  roles: string[];
  tenant: string | null;
  status: "active" | "expired" | "disabled";
  created_at: string;
  created_by: { subject: string; email: string | null };
  expires_at: string | null;
  overlap_until: string | null;
  version: number;
}

export interface CustomRole {
  description?: string;
  inherits?: string[];
  grants?: string[];
  except?: string[];
  scoped?: string[];
}

export interface TenantRecord {
  roles: Record<string, CustomRole>;
  flags: string[];
  suspended: boolean;
  rate_limits?: Record<string, number>;
}

export interface Tenant {
  id: string;
  exists: boolean;
  version: number;
  unusable: string | null;
  record: TenantRecord;
}

export interface RoleOptions {
  permissions: string[];
  roles: Record<string, string[]>;
}

export interface RolePreview {
  permissions: string[];
  routes: string[];
  guards: string[];
  problems: string[];
}

export interface AuditEvent {
  id: number;
  time: string;
  action: string;
  key: string;
  before: unknown;
  after: unknown;
  subject?: string;
  email?: string;
  issuer?: string;
  tenant?: string | null;
  request_id?: string;
  forced?: boolean;
  warnings?: string[];
}
