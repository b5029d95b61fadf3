// What do I tell the customer? The order book, with each order's dates and its reason in view at any width.
const ORDERS = new Map(listing("Orders").rows.map((row) => [row.Order, row]));
const STATUSES = ["cannot be planned", "late", "held", "waits", "on time", "planned", "done"];
const ORDERS_AT_ONCE = 100;
const orderLink = (order) => (ORDERS.has(order) ? link(order, () => openOrder(order)) : order);
const extraCells = (row) => DATA.extra.filter((heading) => row[heading] != null).map((heading) => [heading, row[heading]]);
const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;
const reasonInWords = (reason) => sentence(reason.replace(/^waits: /, ""));

// Trouble first, the worst at the top; the rest by due date.
const BOOK = [...ORDERS.values()].sort((one, other) =>
  STATUSES.indexOf(one.Status) - STATUSES.indexOf(other.Status)
  || other.Priority * other["Late by"] - one.Priority * one["Late by"]
  || (one.Due?.slice(4) ?? "~").localeCompare(other.Due?.slice(4) ?? "~"));

// Every word must be part of the order, its part or one of its other columns.
function matching(rows, text) {
  const folded = (words) => words.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const words = folded(text).split(/\s+/).filter(Boolean);
  const found = rows.filter((row) => {
    const cells = folded([row.Order, row.Part, ...extraCells(row).map(([, cell]) => cell)].join("\n"));
    return words.every((word) => cells.includes(word));
  });
  return found.sort((one, other) => (other.Order === text) - (one.Order === text));
}

function orderDetails(row) {
  const steps = (ORDER_BARS.get(row.Order) ?? []).filter((bar) => bar.kind === "step");
  // A step that pauses has several bars.
  const rows = [...grouped(steps.map((bar) => ({ ...bar, key: `${bar.lot.name}\n${bar.remark}` })), "key").values()].map((bars) => {
    const [{ lot, remark, lane, forecast }] = bars;
    return { Lot: `${lot.name}, ${remark}`, Machine: PLACES[lane], When: spanOf(...extent(bars)), Plan: forecast ? "forecast" : "firm" };
  });
  const columns = ["Lot", "Machine", "When", "Plan"].map((heading) => [heading, "text"]);
  const name = /^\w[\w./-]*$/.test(row.Order) ? row.Order : `-- '${row.Order.replaceAll("'", "'\\''")}'`;
  const causes = [!hasTrouble(row) && row.Why, ...(row.Details?.split("\n") ?? [])].filter(Boolean);
  return el("div.more", {},
    causes.length > 0 && el("ul", {}, causes.map((cause) => el("li", {}, reasonInWords(cause)))),
    note([["Priority", row.Priority], ...extraCells(row)].map((pair) => pair.join(": ")).join(" · ")),
    ["late", "waits"].includes(row.Status) && el("p", {}, "To try cures, such as a higher priority, run ", el("code", {}, `fmsplan explain CASE PLAN ${name}`)),
    steps.length > 0 && [el("button", { onclick: () => followOrder(row.Order) }, "Show in the timeline"), table({ columns, rows }, { most: 12 })]);
}

const hasTrouble = (row) => STATUSES.indexOf(row.Status) < STATUSES.indexOf("on time");

function orderRow(row, open) {
  const about = row.Forecast ? "about " : "";
  const status = row.Status === "late" ? `${about}${WORDING.minutes(row["Late by"])} late` : row.Status;
  const finish = row.Finish ? about + row.Finish : row["Last shift"] && `in shift ${row["Last shift"]}`;
  const dated = (name, text) => el(`span.${name.toLowerCase()}`, {}, text && [el("small", {}, `${name} `), text]);
  const extra = extraCells(row).map(([, cell]) => cell).join(" · ");
  const node = el("details.order", { open, ontoggle: () => node.children.length === 1 && node.append(orderDetails(row)) },
    el("summary", {},
      el("span.what", {}, el("strong", {}, row.Order), " ", el("span", {}, `${row.Pieces} × ${row.Part}`), extra && el("span.note", {}, extra)),
      el("span.state", {}, el(`span.status.${row.Status.replaceAll(" ", "-")}`, {}, status)),
      dated("Due", row.Due), dated("Finish", finish),
      el("span.why", {}, hasTrouble(row) && row.Why && reasonInWords(row.Why))));
  return node;
}

function orderList(rows, most = ORDERS_AT_ONCE, open = false) {
  const list = el("div.orders"), more = el("button", { onclick: () => add(ORDERS_AT_ONCE) });
  function add(count) {
    list.append(...rows.slice(list.children.length, list.children.length + count).map((row) => orderRow(row, open)));
    more.hidden = list.children.length === rows.length;
    more.textContent = `Show more (${rows.length - list.children.length} left)`;
  }
  add(most);
  return [list, more];
}

function ordersPage(paper) {
  const statuses = grouped(BOOK, "Status"), text = byId("search").value.trim();
  const found = matching(statuses.get(state.status) ?? BOOK, text);
  const options = [["", `All orders (${BOOK.length})`], ...[...statuses].map(([status, rows]) => [status, `${status} (${rows.length})`])];
  return [
    !paper && el("div.controls", {}, picker("Status", "status", options)),
    text && note(found.length ? `${counted(found.length, "order")} with “${text}”.` : `No order has “${text}”.`),
    orderList(found, paper ? Infinity : ORDERS_AT_ONCE, !paper && found.length === 1),
  ];
}
