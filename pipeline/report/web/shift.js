// The parts of one shift's section. On paper, each list for the floor begins a page and names its shift.
const SHIFT_ROWS = new Map();
function ofShift(title, number) {
  if (!SHIFT_ROWS.has(title)) SHIFT_ROWS.set(title, grouped(listing(title).rows, "Shift"));
  return { columns: listing(title).columns, rows: SHIFT_ROWS.get(title).get(number) ?? [] };
}

function shiftTitle(number) {
  const [{ Name, Start }] = ofShift("Shifts", number).rows;
  return [`Shift ${number}`, Name, Start].filter(Boolean).join(" · ");
}

function paperHeading(title, number) {
  const { revision, gantt: chart } = DATA.shifts[number - 1];
  const revised = revision ? ` · replanned at ${timeOf(chart, revision.at)}` : "";
  return el("h2", {}, `${title} · ${shiftTitle(number)}${revised}`);
}

// Clock times if there are any, else minutes. Within a day, the date is left to the heading.
function timedTable(list, number, omit) {
  const chart = DATA.shifts[number - 1].gantt;
  const clock = (moment) => (chart.span > 1440 ? moment : moment.slice(-5));
  const oneLotEach = list.rows.every((row) => row.Lot === row.Order);
  return table(list, {
    omit: ["Shift", ...omit, ...(chart.start == null ? [] : ["Start minute", "End minute"]), oneLotEach && "Lot"],
    cells: { Start: clock, End: clock, Order: orderLink },
    decorate: (node, row) => (node.dataset.order = row.Order),
  });
}

function stopsNote(name, number) {
  const chart = DATA.shifts[number - 1].gantt;
  const stops = ofShift("Stops", number).rows.filter((row) => row["Machine or vehicle"] === name).map((row) =>
    `${timeOf(chart, row["Start minute"])}–${timeOf(chart, row["End minute"])} (${row.Reason})`);
  return stops.length > 0 && note(`Stopped ${hasClock(chart) ? "" : "in minutes "}${stops.join(", ")}.`);
}

function dispatchLists(number, paper) {
  const { columns, rows } = ofShift("Dispatch", number), steps = grouped(rows, "Machine");
  const machines = DATA.shifts[number - 1].gantt.machines;
  const idle = machines.filter((name) => !steps.has(name));
  return [
    !paper && el("h3", {}, "Dispatch lists"),
    [...steps].map(([machine, own]) => el("section.dispatch.new-page", {},
      paper ? paperHeading(`Dispatch list ${machine}`, number) : el("h4", {}, machine),
      stopsNote(machine, number), timedTable({ columns, rows: own }, number, ["Machine"]))),
    !paper && idle.length > 0 && note(`No work for ${idle.join(", ")}.`),
  ];
}

function tripLists(number, paper) {
  const { columns, rows } = ofShift("Trips", number);
  const lists = [...grouped(rows, "Vehicle")].map(([vehicle, own]) => el(paper ? "section.new-page" : "details", {},
    paper ? paperHeading(`Trips ${vehicle}`, number) : el("summary", {}, `${vehicle}: ${counted(own.length, "trip")}`),
    stopsNote(vehicle, number), timedTable({ columns, rows: own }, number, ["Vehicle"])));
  return lists.length > 0 && [!paper && el("h3", {}, "Vehicle trips"), lists];
}

function toolLists(number, paper) {
  const held = grouped(ofShift("Magazines", number).rows, "Machine");
  const changes = grouped(ofShift("Tool changes", number).rows, "Machine");
  const chip = (row) => el("span.chip", {}, row.Tool, row.Copies > 1 && el("b", {}, ` × ${row.Copies}`),
    row["Life left"] != null && el("small", {}, ` ${Math.floor(row["Life left"])} min left`));
  const line = (name, rows = []) => rows.length > 0 &&
    [el("dt", {}, `${name} (${total(rows, "Copies")})`), el("dd", {}, rows.map(chip))];
  const lists = [...new Set([...held.keys(), ...changes.keys()])].map((machine) => {
    const actions = grouped(changes.get(machine) ?? [], "Action");
    return el("section.tools", {}, el("h4", {}, machine, !actions.size && el("span.note", {}, " · no change")),
      el("dl", {}, line("Unload", actions.get("unload")), line("Load", actions.get("load")), line("Holds", held.get(machine))));
  });
  const title = "Tool changes and magazines";
  return lists.length > 0 && el("section.new-page", {}, paper ? paperHeading(title, number) : el("h3", {}, title), lists);
}

function howItWasPlanned(number) {
  const part = (title, heading, remark) => {
    const list = ofShift(title, number);
    return list.rows.length > 0 &&
      [el("h3", {}, heading, remark && el("span.note", {}, ` · ${remark}`)), table(list, { omit: ["Shift"] })];
  };
  const traces = DATA.shifts[number - 1].convergence;
  return [
    part("Bounds", "How far from proven best"),
    part("Rounds", "Feedback rounds", "batching proposes lots, which loading or scheduling may refuse"),
    part("Probes", "Capacities tried by the top-down search"),
    traces.length > 0 && [el("h3", {}, "Lagrangian convergence"), el("div.charts", {}, traces.map(convergence))],
  ];
}

function shiftSection(number, chart, paper) {
  const [{ Bottleneck }] = ofShift("Shifts", number).rows;
  const floor = [dispatchLists(number, paper), toolLists(number, paper), tripLists(number, paper)];
  return el("section.new-page", {},
    el("h2", {}, shiftTitle(number)),
    Bottleneck && el("p", {}, el("strong", {}, "Bottleneck: "), Bottleneck),
    chart.node,
    el("h3", {}, "Machine loads"),
    table(ofShift("Machine loads", number), { omit: ["Shift"] }),
    paper ? [howItWasPlanned(number), floor] : [floor, howItWasPlanned(number)]);
}
