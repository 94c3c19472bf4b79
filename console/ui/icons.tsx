const PATHS = {
  overview: "M4 4h7v9H4zM15 4h5v5h-5zM15 13h5v7h-5zM4 17h7v3H4z",
  access: "M12 3l8 3v6c0 4.5-3.5 7.5-8 9c-4.5-1.5-8-4.5-8-9V6zM9 12l2 2l4-4",
  changes: "M4 12a8 8 0 1 0 2.5-5.8L4 8.5M4 4v4.5h4.5M12 8v4l3 2",
  maintenance: "M3 20h18M6 20l5-16h2l5 16M9 10.5h6M7.5 15.5h9",
  people:
    "M9 4a3.5 3.5 0 1 0 0 7a3.5 3.5 0 0 0 0-7M2.5 20a6.5 6 0 0 1 13 0M16 4.5a3.5 3.5 0 0 1 0 6M18.5 15a6 6 0 0 1 3 5",
  tenants: "M3 20h18M5 20V4h9v16M14 9h5v11M8.5 8h2M8.5 12h2M8.5 16h2",
  audit: "M6 3h9l4 4v14H6zM9.5 9h3M9.5 13h6M9.5 17h6",
  yes: "M5 12.5l4.5 4.5L19 7.5",
  no: "M6 6l12 12M18 6L6 18",
  dash: "M8 12h8",
  alert: "M12 4l9.5 16h-19zM12 10v4.5M12 17.3v.2",
  info: "M12 3a9 9 0 1 0 0 18a9 9 0 0 0 0-18M12 11v5M12 7.8v.2",
  menu: "M4 7h16M4 12h16M4 17h16",
  back: "M14 6l-6 6l6 6",
  next: "M10 6l6 6l-6 6",
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
