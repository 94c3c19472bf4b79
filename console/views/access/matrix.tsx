// Roles against routes. The engine works out one page at a time.

import { useState } from "preact/hooks";
import { matrix, type Table } from "../../engine/client.ts";
import type { Cell, MatrixPage } from "../../engine/types.ts";
import { Card, Chips, Empty, Notice } from "../../ui/basics.tsx";
import { closeDialog, Dialog, openDialog } from "../../ui/dialog.tsx";
import { Select, Text, useForm } from "../../ui/fields.tsx";
import { Icon } from "../../ui/icons.tsx";
import { Loaded, useResult, useSettled } from "../../ui/loading.tsx";
import { Clause, capital, Path } from "../../ui/words.tsx";

const ROWS = 25;
const MOST_COLUMNS = 24;

type MatrixRow = MatrixPage["rows"][number];

export function Matrix({ table }: { table: Table }) {
  const [form, field] = useForm({ section: "0", search: "", role: "" });
  const search = useSettled(form.search, 150);
  const [kind = "route", app = null] = table.sections[Number(form.section)] ?? [];
  const hasMany = table.roles.length > MOST_COLUMNS;
  const roles = form.role ? [form.role] : hasMany ? table.roles.slice(0, MOST_COLUMNS) : [];
  const list = JSON.stringify([form.section, search, form.role]);
  const [turned, setTurned] = useState({ list, skip: 0 });
  const skip = turned.list === list ? turned.skip : 0;
  const page = useResult(
    async () => ({ skip, kind, ...(await matrix(table, roles, { kind, app, search, skip, take: ROWS })) }),
    [list, skip],
  );
  const sections = table.sections.map(([kind, app], index) => [
    String(index),
    app ? `Routes of ${app}` : `${capital(kind)}s`,
  ]);
  return (
    <Card title="Matrix" lead="Choose a cell to see why.">
      <div class="filters">
        <Select label="Show" options={sections} {...field("section")} />
        <Text label="Search" type="search" placeholder="Part of a path or name" {...field("search")} />
        <Select
          label="Role"
          options={[
            ["", hasMany ? `The first ${MOST_COLUMNS}` : "All roles"],
            ...table.roles.map((role) => [role]),
          ]}
          {...field("role")}
        />
      </div>
      <Loaded of={page} doing="Asking the engine">
        {(page) =>
          page.total === 0 ? (
            <Empty title="Nothing fits">Search for fewer words, or choose another list under “Show”.</Empty>
          ) : (
            <>
              <Grid page={page} heading={capital(page.kind)} />
              <Pages
                areas={page.rows.length - Math.min(ROWS, page.total - page.skip)}
                skip={page.skip}
                total={page.total}
                turn={(skip) => setTurned({ list, skip })}
              />
            </>
          )
        }
      </Loaded>
    </Card>
  );
}

function verdict({ allowed, conditions }: Cell) {
  if (!allowed) return { look: "refused", words: "Refused", icon: "dash" } as const;
  if (conditions.length > 0)
    return { look: "conditional", words: "Allowed on conditions", icon: "yes" } as const;
  return { look: "allowed", words: "Allowed", icon: "yes" } as const;
}

/** The grid is one stop for the Tab key, and the arrow keys move within it. */
function moveFocus(event: KeyboardEvent): void {
  const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
  const from = event.target as HTMLButtonElement;
  const [cell, row] = [from.closest("td"), from.closest("tr")];
  if (!step || !cell || !row) return;
  const [down = 0, across = 0] = step;
  const next = from.closest("table")?.rows[row.rowIndex + down]?.cells[cell.cellIndex + across];
  next?.querySelector("button")?.focus();
  event.preventDefault();
}

function Grid({ page: { columns, rows }, heading }: { page: MatrixPage; heading: string }) {
  return (
    <div class="scroller">
      <table class="matrix" onKeyDown={moveFocus}>
        <thead>
          <tr>
            <th scope="col">{heading}</th>
            {columns.map(({ name }) => (
              <th key={name} scope="col">
                {name.replaceAll("_", "_\u200b")}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, down) => (
            <tr key={`${row.name} ${down}`}>
              <th scope="row">
                <Path text={row.app ? row.name.replace(`${row.app}: `, "") : row.name} />
              </th>
              {row.cells.map((cell, across) => {
                const [who, { look, words, icon }] = [columns[across]?.name ?? "", verdict(cell)];
                return (
                  <td key={who}>
                    <button
                      type="button"
                      class={`mark ${look}`}
                      tabIndex={down + across === 0 ? 0 : -1}
                      aria-label={`${words}: ${who}, ${row.name}`}
                      onClick={() => openDialog(<Why row={row} who={who} cell={cell} />)}
                    >
                      <Icon name={icon} />
                    </button>
                  </td>
                );
              })}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

interface Paging {
  skip: number;
  total: number;
  /** Rows for the guarded areas within this page's routes. */
  areas: number;
  turn(skip: number): void;
}

function Pages({ skip, total, areas, turn }: Paging) {
  const [isFirst, isLast] = [skip === 0, skip + ROWS >= total];
  const samples = [
    [true, []],
    [true, ["any"]],
    [false, []],
  ] as [boolean, string[]][];
  return (
    <div class="heading">
      <ul class="legend">
        {samples
          .map(([allowed, conditions]) => verdict({ allowed, conditions, reasons: [] }))
          .map(({ look, words, icon }) => (
            <li key={look}>
              <span class={`mark ${look}`}>
                <Icon name={icon} />
              </span>
              {words}
            </li>
          ))}
      </ul>
      <div class="buttons">
        <span class="quiet" role="status">
          {skip + 1}–{Math.min(skip + ROWS, total)} of {total.toLocaleString("en")}
          {areas > 0 && `, and ${areas} guarded ${areas === 1 ? "area" : "areas"}`}
        </span>
        <button
          type="button"
          aria-label="Previous page"
          aria-disabled={isFirst}
          onClick={() => isFirst || turn(skip - ROWS)}
        >
          <Icon name="back" />
        </button>
        <button
          type="button"
          aria-label="Next page"
          aria-disabled={isLast}
          onClick={() => isLast || turn(skip + ROWS)}
        >
          <Icon name="next" />
        </button>
      </div>
    </div>
  );
}

function Why({ row, who, cell }: { row: MatrixRow; who: string; cell: Cell }) {
  const tone = !cell.allowed ? "bad" : cell.conditions.length > 0 ? "warn" : "good";
  return (
    <Dialog title={row.name}>
      <div class="content stack">
        <Notice tone={tone} title={`${verdict(cell).words}: ${who}`}>
          {cell.reasons.map((reason) => (
            <p key={reason}>
              <Clause text={reason} />
            </p>
          ))}
        </Notice>
        {cell.conditions.length > 0 && (
          <p>
            Only with <Chips of={cell.conditions} />
          </p>
        )}
        {row.details.map((detail) => (
          <p key={detail} class="quiet">
            <Clause text={detail} />
          </p>
        ))}
      </div>
      <div class="buttons end">
        <button type="button" onClick={closeDialog}>
          Close
        </button>
      </div>
    </Dialog>
  );
}
