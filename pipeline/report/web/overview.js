// The plan as a whole, and the card of one order.
const GAPS = ["Batch gap", "Loading gap", "Schedule gap"];
const link = (text, onclick) => el("button.link", { onclick }, text);
const orderLink = (order) => link(order, () => findOrder(order));
const ORDER_CELLS = {
  Order: orderLink,
  Finish: (finish, row) => (row.Forecast ? `about ${finish}` : finish),
  "Late by": (minutes, row) => (row.Forecast ? "about " : "") + WORDING.minutes(minutes),
};

function tiles() {
  const shifts = listing("Shifts").rows, loads = listing("Machine loads").rows;
  const late = listing("Late orders").rows, waiting = listing("Waiting orders").rows;
  const offered = loads.every((row) => row.Offered != null) && total(loads, "Offered");
  const worst = late.reduce((most, row) => Math.max(most, row["Late by"]), 0);
  const worked = shifts.filter((row) => row.Lots);
  const gaps = worked.map((row) => row["Batch gap"]).filter((gap) => gap != null);
  const gap = gaps.reduce((most, one) => Math.max(most, one), 0);
  const scope = gaps.length < worked.length ? `in the ${counted(gaps.length, "shift")} with a bound`
    : gap ? "from proven best, at worst" : "in every shift";
  return el("div.tiles", {},
    tile("Shifts", String(shifts.length), `${counted(DATA.lots, "lot")}, ${counted(DATA.pieces, "piece")}`),
    tile("Machine use", offered ? WORDING.share(total(loads, "Work") / offered) : "–",
      offered ? "of the time offered" : `${WORDING.minutes(total(loads, "Work"))} of work`),
    tile("Late orders", String(late.length), late.length ? `by up to ${WORDING.minutes(worst)}` : "none is late", late.length > 0),
    tile("Waiting orders", String(waiting.length), waiting.length ? `${counted(total(waiting, "Pieces"), "piece")} not begun` : "all are planned"),
    tile("Batch gap", gaps.length ? WORDING.gap(gap) : "–", gaps.length ? scope : "no bound is proven"));
}

function overview(paper) {
  const most = paper ? Infinity : 10;
  function part(title, options, heading = title) {
    const list = listing(title);
    return list.rows.length > 0 && [el("h3", {}, `${heading} (${list.rows.length})`), table(list, { most, ...options })];
  }
  const orders = { cells: ORDER_CELLS, omit: ["Forecast"] };
  const shifts = listing("Shifts"), first = DATA.shifts[0], revision = first?.revision;
  return [
    tiles(),
    revision && el("p", {}, el("strong", {}, `Replanned at ${timeOf(first.gantt, revision.at)}. `),
      revision.overtime > 0 && `Bringing the lots back takes ${WORDING.minutes(revision.overtime)} of overtime. `,
      !listing("Differences").rows.length && "Nothing changes."),
    part("Warnings"),
    shifts.rows.length ? [
      table(shifts, {
        most,
        cells: { Shift: (number) => link(`Shift ${number}`, () => chooseShift(number, true)) },
        decorate(node, row) {
          node.dataset.shift = row.Shift;
          node.classList.toggle("chosen", !paper && row.Shift === view.shift);
        },
      }),
      note(shifts.rows.some((row) => GAPS.some((gap) => row[gap] != null)) &&
        "A gap is the most by which a result can miss the best: the batch among the lots that waited, the loading " +
        "for that batch, the schedule for that loading. The number of shifts is not proven to be the fewest. ",
        DATA.zone && `Times are in ${DATA.zone}.`),
    ] : el("p", {}, "Nothing is planned."),
    part("Differences", {}, "Changes to the plan before"),
    part("Late orders", orders),
    part("Waiting orders", orders),
  ];
}

function orderCard(order) {
  const { columns, rows } = listing("Orders");
  const steps = listing("Dispatch").rows.filter((row) => row.Order === order);
  const shifts = [...grouped(steps, "Shift").keys()];
  return [
    el("h3", {}, `Order ${order}`),
    table({ columns, rows: rows.filter((row) => row.Order === order) }, { cells: ORDER_CELLS, omit: ["Order", "Forecast", "Last shift"] }),
    el("p.group", {}, shifts.length ? "Runs in" : "It has no step in this plan.",
      shifts.map((number) => link(`shift ${number}`, () => chooseShift(number)))),
  ];
}
