// What the gate wrote into the page: see `src/api/console/shell.rs`.

export interface App {
  name: string;
  host: string | null;
  path: string;
  strip_path: boolean;
}

interface Page {
  site_name: string | null;
  viewer: string;
  roles: string[];
  /** Whether the gate itself signs browsers in and out. */
  has_sessions: boolean;
  /** Only for those who may read `status`. */
  deployment: { apps: App[]; issuers: string[]; admin_host: string | null } | null;
}

export const BASE = "/.edgegate/console";
export const root = document.getElementById("console") as HTMLElement;
export const page: Page = JSON.parse(root.dataset.page as string);
export const apps = page.deployment?.apps ?? [];
