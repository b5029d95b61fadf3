// One shift's lists. On paper, each begins a sheet and names its shift.
const SHIFT_ROWS = new Map();
function ofShift(title, number) {
  if (!SHIFT_ROWS.has(title)) SHIFT_ROWS.set(title, grouped(listing(title).rows, "Shift"));
  return { columns: listing(title).columns, rows: SHIFT_ROWS.get(title).get(number) ?? [] };
}

const shiftOf = (number) => DATA.shifts[number - 1];
const planMinute = (row, column) => shiftOf(row.Shift).offset + row[column];
const shiftPicker = () => picker("Shift", "shift", DATA.shifts.map(({ title }, at) => [at + 1, title]));

// With the steps that began in an earlier shift, and run on into this one.
function stepsOf(title, number) {
  const { columns, rows } = ofShift(title, number), { offset } = shiftOf(number);
  const earlier = listing(title).rows.filter((row) => row.Shift < number && planMinute(row, "End minute") > offset + 1e-6);
  const minutes = (row) => Object.fromEntries(["Start minute", "End minute"].map((column) => [column, planMinute(row, column) - offset]));
  return { columns, rows: [...earlier.map((row) => ({ ...row, ...minutes(row), Note: "under way" })), ...rows] };
}

function sheet(title, number, paper, ...content) {
  const replanned = DATA.revision ? [`replanned at ${timeOf(DATA.revision.at)}`] : [];
  const heading = paper ? el("h2", {}, headed(title, shiftOf(number).title, ...replanned)) : el("h3", {}, title);
  return el("section.sheet.new-page", {}, heading, content);
}

// Clock times if there are any, else minutes. The heading has the date, so only another day is named.
function timedTable(list, number, omit) {
  const day = ofShift("Shifts", number).rows[0].Start?.slice(0, -6);
  const clock = (moment) => (moment.startsWith(day) ? "" : moment.slice(0, 4)) + moment.slice(-5);
  const oneLotEach = list.rows.every((row) => row.Lot === row.Order);
  return table(list, {
    omit: ["Shift", ...omit, ...(day ? ["Start minute", "End minute"] : []), oneLotEach ? "Lot" : "Order"],
    cells: { Start: clock, End: clock, Order: orderLink, Lot: (lot, row) => (ORDERS.has(row.Order) ? link(lot, () => openOrder(row.Order)) : lot) },
  });
}

function stopsNote(name, number) {
  const times = (row) => ["Start", "End"].map((column) => row[column]?.slice(-5) ?? WORDING.number(row[`${column} minute`]));
  const stops = ofShift("Stops", number).rows.filter((row) => row["Machine or vehicle"] === name)
    .map((row) => `${times(row).join("–")} (${row.Reason})`);
  return stops.length > 0 && note(`Stopped ${DATA.zone ? "" : "in minutes "}${stops.join(", ")}.`);
}

// A list for each machine or vehicle.
function listsBy(column, title, { columns, rows }, number, paper, ranks) {
  return [...grouped(rows, column)].sort(([one], [other]) => ranks.indexOf(one) - ranks.indexOf(other)).map(([name, own]) =>
    sheet(`${title} ${name}`, number, paper, stopsNote(name, number), timedTable({ columns, rows: own }, number, [column])));
}

function stationList(number, paper) {
  const list = stepsOf("Load stations", number);
  return list.rows.length > 0 && sheet("Load stations", number, paper, timedTable(list, number, []));
}

function magazineList(number, paper) {
  const held = grouped(ofShift("Magazines", number).rows, "Machine");
  const changes = grouped(ofShift("Tool changes", number).rows, "Machine");
  const when = (row) => row["Start minute"] != null && ` at ${row.Start?.slice(-5) ?? `minute ${WORDING.number(row["Start minute"])}`}`;
  const chip = (row) => el("span.chip", {}, row.Tool, row.Copies > 1 && el("b", {}, ` × ${row.Copies}`), when(row),
    row["Life left"] != null && el("small", {}, ` ${Math.floor(row["Life left"])} min left`),
    row["Pieces left"] != null && el("small", {}, ` ${counted(Math.floor(row["Pieces left"]), "piece")} left`));
  const line = (name, rows = []) => rows.length > 0 &&
    [el("dt", {}, `${name} (${total(rows, "Copies")})`), el("dd", {}, rows.map(chip))];
  const lists = [...new Set([...held.keys(), ...changes.keys()])].map((machine) => {
    const actions = grouped(changes.get(machine) ?? [], "Action");
    return el("section.tools", {}, el("h4", {}, machine, !actions.size && el("span.note", {}, " · no change")),
      el("dl", {}, line("Unload", actions.get("unload")), line("Load", actions.get("load")), line("Holds", held.get(machine))));
  });
  return lists.length > 0 && sheet("Tool changes and magazines", number, paper, lists);
}

function machineLoads(number, paper) {
  const [{ Bottleneck }] = ofShift("Shifts", number).rows;
  const work = (minutes, row) => (row.Offered == null ? WORDING.minutes(minutes) : `${Math.round(minutes)} of ${Math.round(row.Offered)} minutes`);
  return sheet("Machine loads", number, paper, Bottleneck && el("p", {}, el("strong", {}, "Bottleneck: "), Bottleneck),
    table(ofShift("Machine loads", number), { omit: ["Shift", "Offered"], cells: { Work: work } }));
}

// Each with its name, the listing that must have rows for it to be offered, and its maker.
const FLOOR_LISTS = [
  ["Dispatch lists", "Dispatch", (number, paper) => listsBy("Machine", "Dispatch list", stepsOf("Dispatch", number), number, paper, CHART.machines)],
  ["Load stations", "Load stations", stationList],
  ["Tool changes and magazines", "Magazines", magazineList],
  ["Vehicle trips", "Trips", (number, paper) => listsBy("Vehicle", "Trips", ofShift("Trips", number), number, paper, CHART.vehicles)],
  ["Machine loads", "Machine loads", machineLoads],
].filter(([, title]) => listing(title).rows.length > 0);

function floorPage(paper) {
  const numbers = paper && state.printAll ? DATA.shifts.map((_, at) => at + 1) : [Number(state.shift)];
  const lists = numbers.flatMap((number) => FLOOR_LISTS[state.list][2](number, paper)).filter(Boolean);
  return [
    !paper && el("div.controls", {}, shiftPicker(), picker("List", "list", FLOOR_LISTS.map(([name], at) => [at, name])),
      DATA.shifts.length > 1 && el("button", { onclick: printAll }, "Print all shifts")),
    lists.length ? el("div.floor", {}, lists) : el("p", {}, "This shift has no such work."),
  ];
}
