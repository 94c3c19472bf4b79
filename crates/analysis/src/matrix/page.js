// All that comes from the policy goes through `append`, which takes a string as text.
const { policy, revision, columns, rows, cells } = JSON.parse(document.getElementById("matrix").textContent);
const [search, role, access, count, more, kinds, reason] = [
  "search",
  "role",
  "access",
  "count",
  "more",
  "kinds",
  "reason",
].map((id) => document.getElementById(id));
const body = document.querySelector("tbody");
const PAGE_OF_ROWS = 300;
const CONDITIONS = {
  self: "the path names the caller",
  "own tenant": "the path names the caller's tenant",
  "same origin": "the request comes from the site's own pages",
  scope: "the token's scope names the permission",
};
let kind = rows[0]?.kind;
let limit = PAGE_OF_ROWS;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const plural = (word) => `${word[0].toUpperCase()}${word.slice(1)}s`;
const paragraphs = (lines) => lines.map((line) => element("p", {}, line));
const section = (title, lines) => (lines.length > 0 ? [element("h3", {}, title), ...paragraphs(lines)] : []);

function look(cell) {
  if (!cell.allowed) return { className: "mark no", sign: "–", words: "refused" };
  if (cell.conditions.length > 0)
    return { className: "mark if", sign: "if", words: "allowed on a condition" };
  return { className: "mark yes", sign: "✓", words: "allowed" };
}

function condition(name) {
  if (name.startsWith("condition ")) return `the ${name} holds`;
  if (name.startsWith("before ")) return `it is ${name}`;
  return CONDITIONS[name] ?? `the ${name} is set`;
}

function explain(button, row, column, cell) {
  body.querySelector(".chosen")?.classList.remove("chosen");
  button.classList.add("chosen");
  const { className, sign, words } = look(cell);
  reason.replaceChildren(
    element("h2", {}, row.name),
    element("p", {}, element("b", { className }, sign), element("b", {}, column.name), ` is ${words}`),
    ...section("Only if", cell.conditions.map(condition)),
    ...section("Why", cell.reasons),
    ...section(row.line ? `${row.kind}, line ${row.line}` : row.kind, row.details),
    ...section("Role", column.description ? [column.description] : []),
  );
}

function tableRow(row, shown) {
  const marks = shown.map((index) => {
    const cell = cells[row.cells[index]];
    const { className, sign, words } = look(cell);
    const title = [words, ...cell.conditions, ...cell.reasons].join("\n");
    const button = element(
      "button",
      { className, title, ariaLabel: `${columns[index].name}: ${words}` },
      sign,
    );
    button.onclick = button.onfocus = () => explain(button, row, columns[index], cell);
    return element("td", {}, button);
  });
  const heading = element("th", { scope: "row" }, row.name, element("small", {}, row.details[0] ?? ""));
  return element("tr", {}, heading, ...marks);
}

function render() {
  const shown = role.value === "" ? [...columns.keys()] : [Number(role.value)];
  const words = search.value.toLowerCase().split(/\s+/);
  const isFound = (row) => {
    const text = [row.name, ...row.details].join(" ").toLowerCase();
    return words.every((word) => text.includes(word));
  };
  access.disabled = role.value === "";
  const hasAccess = (row) =>
    access.disabled || access.value === "" || String(cells[row.cells[shown[0]]].allowed) === access.value;
  const everywhere = rows.filter((row) => isFound(row) && hasAccess(row));
  const found = everywhere.filter((row) => row.kind === kind);

  // A long name may break after an underscore.
  const breakable = (name) => name.split(/(?<=_)/).flatMap((piece) => [piece, element("wbr", {})]);
  const headings = shown.map((index) => element("th", { scope: "col" }, ...breakable(columns[index].name)));
  document
    .querySelector("thead")
    .replaceChildren(element("tr", {}, element("th", {}, plural(kind ?? "route")), ...headings));
  body.replaceChildren(...found.slice(0, limit).map((row) => tableRow(row, shown)));
  more.hidden = found.length <= limit;
  count.textContent = `${found.length} of ${rows.filter((row) => row.kind === kind).length} ${kind ?? "route"}s`;
  for (const button of kinds.children) {
    button.ariaPressed = String(button.value === kind);
    button.textContent = `${plural(button.value)} ${everywhere.filter((row) => row.kind === button.value).length}`;
  }
}

function restart() {
  limit = PAGE_OF_ROWS;
  render();
}

document.title = `Access matrix: ${policy}`;
document.getElementById("source").append(`${policy}, revision ${revision}`);
for (const [value, column] of columns.entries()) role.append(element("option", { value }, column.name));
for (const value of new Set(rows.map((row) => row.kind))) {
  const onclick = () => {
    kind = value;
    restart();
  };
  kinds.append(element("button", { value, onclick }));
}
for (const control of [search, role, access]) control.oninput = restart;
more.onclick = () => {
  limit *= 2;
  render();
};
render();
