// What `crates/console` answers.

export interface Outline {
  revision: number;
  roles: string[];
  permissions: string[];
  apps: string[];
  flags: string[];
  rate_limits: { name: string; requests: number; seconds: number; per: string }[];
  claims: string[];
  has_conditions: boolean;
  /** Each kind of row in the matrix, with its app. */
  sections: [string, string | null][];
}

export interface Cell {
  allowed: boolean;
  conditions: string[];
  reasons: string[];
}

export interface MatrixPage {
  total: number;
  columns: { name: string }[];
  rows: { name: string; app?: string; details: string[]; cells: Cell[] }[];
}

export interface AppliedRule {
  kind: string;
  key: string;
  rule: string;
  other_reading: boolean;
  refusal: string | null;
  permissions: { name: string; held: boolean; why: string | null; roles: string[] }[];
  conditions?: { name: string; met: boolean; saw: string }[];
}

export interface Explanation {
  request: string;
  app?: string;
  allowed: boolean;
  status: number;
  code: string | null;
  reason: string | null;
  rate_limits?: string[];
  members?: { key: string; gives: string; lapsed: boolean }[];
  rules: AppliedRule[];
  passing_roles: string[];
  notes: string[];
}

export interface Group {
  who: string[];
  when: string | null;
  what: string[];
}

export interface Difference {
  kind: string;
  name: string;
  was: string[];
  now: string[];
  gains: Group[];
  losses: Group[];
}

export interface Comparison {
  changes: Difference[];
}
