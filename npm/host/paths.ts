/** The command holds every path with `/`: see crates/cli/src/host/path.rs. */
export const withSlashes = (file: string): string =>
  process.platform === "win32" ? file.replaceAll("\\", "/") : file;
