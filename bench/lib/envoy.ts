// Envoy with `jwt_authn` and `rbac`, set up with the default policy's roles and routes.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { compile, type Running, running, scratchFile } from "./sides.ts";
import { issuer, upstream } from "./upstream.ts";

interface Table {
  roles: { name: string; holds: number[] }[];
  rules: { needs?: number[][] }[];
  routes: Record<string, number>;
}

const typed = (type: string, fields: object) => ({
  "@type": `type.googleapis.com/envoy.extensions.${type}`,
  ...fields,
});
const loopback = (port: number) => ({ socket_address: { address: "127.0.0.1", port_value: port } });

function permission(key: string): object {
  const [methods = "*", address = ""] = key.split(" ");
  const path = address.replace(/\?.*/, "");
  const regex = path
    .replaceAll(".", "\\.")
    .replace(/\{\w+\}/g, "[^/]+")
    .replace("/**", "(/.*)?");
  const method = (exact: string) => ({ header: { name: ":method", string_match: { exact } } });
  const rules = [
    methods === "*" ? { any: true } : { or_rules: { rules: methods.split(",").map(method) } },
    { url_path: { path: /[{*]/.test(path) ? { safe_regex: { regex } } : { exact: path } } },
  ];
  return { and_rules: { rules } };
}

function policies({ roles, rules, routes }: Table): object {
  const policy = ({ name, holds }: Table["roles"][number]) => {
    const isOpen = (rule: number) =>
      (rules[rule]?.needs ?? []).every((need) => need.some((id) => holds.includes(id)));
    const value = { list_match: { one_of: { string_match: { exact: name } } } };
    const matcher = {
      filter: "envoy.filters.http.jwt_authn",
      path: [{ key: "claims" }, { key: "roles" }],
      value,
    };
    const permissions = Object.entries(routes).flatMap(([key, rule]) =>
      isOpen(rule) ? [permission(key)] : [],
    );
    return [name, { permissions, principals: [{ sourced_metadata: { metadata_matcher: matcher } }] }];
  };
  return Object.fromEntries(roles.map(policy));
}

function configuration(port: number): object {
  const provider = {
    issuer: issuer.issuer,
    audiences: [issuer.audience],
    remote_jwks: { http_uri: { uri: issuer.jwks_url, cluster: "upstream", timeout: "5s" } },
    forward: true,
    payload_in_metadata: "claims",
    jwt_cache_config: {},
    claim_to_headers: ["sub", "iss", "tenant", "email"].map((name) => ({
      claim_name: name,
      header_name: `x-${name}`,
    })),
  };
  const filters = {
    jwt_authn: typed("filters.http.jwt_authn.v3.JwtAuthentication", {
      providers: { issuer: provider },
      rules: [{ match: { prefix: "/" }, requires: { provider_name: "issuer" } }],
    }),
    rbac: typed("filters.http.rbac.v3.RBAC", {
      rules: { action: "ALLOW", policies: policies(JSON.parse(compile())) },
    }),
    router: typed("filters.http.router.v3.Router", {}),
  };
  const routes = [{ match: { prefix: "/" }, route: { cluster: "upstream" } }];
  const manager = typed("filters.network.http_connection_manager.v3.HttpConnectionManager", {
    stat_prefix: "gate",
    normalize_path: true,
    route_config: { virtual_hosts: [{ name: "all", domains: ["*"], routes }] },
    http_filters: Object.entries(filters).map(([name, typed_config]) => ({
      name: `envoy.filters.http.${name}`,
      typed_config,
    })),
  });
  const lb_endpoints = [{ endpoint: { address: loopback(Number(upstream.split(":")[1])) } }];
  return {
    static_resources: {
      listeners: [
        { address: loopback(port), filter_chains: [{ filters: [{ name: "http", typed_config: manager }] }] },
      ],
      clusters: [
        { name: "upstream", load_assignment: { cluster_name: "upstream", endpoints: [{ lb_endpoints }] } },
      ],
    },
  };
}

export async function startEnvoy(): Promise<Running> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  const file = scratchFile(JSON.stringify(configuration(port)), ".json");
  const flags = [
    "--config-path",
    file,
    "--concurrency",
    "1",
    "--disable-hot-restart",
    "--log-level",
    "error",
  ];
  const child = spawn(process.env.ENVOY ?? "envoy", flags, { stdio: ["ignore", "ignore", "inherit"] });
  const server = running(child, port);
  while (!(await fetch(`http://127.0.0.1:${port}/`).catch(() => undefined))) {
    if (child.exitCode !== null) throw new Error("Envoy did not start");
    await sleep(100);
  }
  return server;
}
