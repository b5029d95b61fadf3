// Are we on time? The key figures, what has changed, and the orders that need attention.
const FIGURES = new Map(listing("Key figures").rows.map((row) => [row.Figure, row]));
const figure = (name) => FIGURES.get(name).Now;
const ATTENTION = { "cannot be planned": "Orders that cannot be planned", late: "Late orders", held: "Held orders", waits: "Waiting orders" };

// `better` is 1 if more is better, -1 if less is, and 0 if neither.
function figureTile(title, name, words, remark, better, alarm = false) {
  const { Now, Before } = FIGURES.get(name);
  const same = Now != null && Before != null && words(Now) === words(Before);
  const verdict = same || !better ? "" : (Now - Before) * better > 0 ? ".better" : ".worse";
  const change = Now != null && Before != null &&
    el(`span.change${verdict}`, {}, same ? "as before" : `${Now > Before ? "▲" : "▼"} from ${words(Before)}`);
  return tile(title, Now == null ? "–" : words(Now), remark, alarm, change);
}

function tiles() {
  const late = BOOK.filter((row) => row.Status === "late"), dated = figure("Orders with a due date");
  const worst = late.reduce((most, row) => Math.max(most, row["Late by"]), 0);
  const scope = `in ${counted(DATA.shifts.length, CHART.forecast == null ? "shift" : "firm shift")}`;
  const never = "Orders that cannot be planned";
  return el("div.tiles", {},
    // Rounded down, so that 100% means all.
    figureTile("On time", "On time, %", (share) => `${Math.floor(share)}%`,
      dated ? `${figure("Orders on time")} of ${counted(dated, "order")} with a due date` : "no order has a due date", 1),
    figureTile("Late orders", "Late orders", String, late.length ? `by up to ${WORDING.minutes(worst)}` : "none is late", -1, late.length > 0),
    figure(never) > 0 && figureTile("Cannot be planned", never, String, "no shift can take them", -1, true),
    figureTile("Machine use", "Machine use, %", (share) => `${Math.round(share)}%`,
      figure("Machine use, %") == null ? "the shifts have no length" : `of the time offered ${scope}`, 0),
    DATA.hasTools && figureTile("Tool loads", "Tool loads", String, scope, -1));
}

function changes(most) {
  const moved = listing("Moved orders"), steps = listing("Differences"), { revision } = DATA;
  const count = (test) => moved.rows.filter(test).length;
  const news = [
    [count((row) => row.Status === "late" && row["Status before"] !== "late"), "newly late"],
    [count((row) => row.Status === "on time" && row["Status before"] === "late"), "no longer late"],
    [count((row) => row["Status before"] === "new"), "new"],
    [count((row) => row["Later by"]), "later than before"],
    [count((row) => row["Sooner by"]), "sooner"],
  ].filter(([orders]) => orders).map(([orders, words]) => `${counted(orders, "order")} ${words}`);
  const fold = (name, list, options) => list.rows.length > 0 &&
    el("details", { open: most === Infinity }, el("summary", {}, `${name} (${list.rows.length})`), table(list, { most, ...options }));
  return (DATA.compared || revision) && el("section", { id: "changes" },
    el("h3", {}, DATA.trial ? "Against the plan without the changes" : "Since the plan before"),
    revision && el("p", {}, el("strong", {}, `Replanned at ${timeOf(revision.at)}. `),
      revision.overtime > 0 && `Bringing the lots back takes ${WORDING.minutes(revision.overtime)} of overtime.`),
    DATA.compared && el("p", {}, news.length ? `${news.join(", ")}.` : "No order's finish has moved."),
    fold("Orders that changed", moved, { cells: { Order: orderLink } }), fold("All differences", steps));
}

function overviewPage(paper) {
  const most = paper ? Infinity : 10, statuses = grouped(BOOK, "Status"), warnings = listing("Warnings").rows;
  const forecast = CHART.forecast == null ? "" : ` From ${momentOf(CHART.forecast)} on, work is a forecast.`;
  const work = `${counted(DATA.lots, "lot")} (${counted(DATA.pieces, "piece")}) in ${counted(DATA.shifts.length, "shift")}.`;
  return [
    tiles(),
    el("p", {}, DATA.shifts.length ? work + forecast : "Nothing is planned.", DATA.zone && ` Times are in ${DATA.zone}.`),
    bottlenecks().slice(0, 2),
    changes(most),
    Object.entries(ATTENTION).filter(([status]) => statuses.has(status)).map(([status, title]) =>
      el("section", {}, el("h3", {}, `${title} (${statuses.get(status).length})`), orderList(statuses.get(status), most))),
    warnings.length > 0 && [el("h3", {}, "Warnings"), el("ul", {}, warnings.map((row) => el("li", {}, row.Warning)))],
  ];
}
