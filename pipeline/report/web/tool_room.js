// What must the tool room prepare? A day's totals, and its changes in order of time.
const PICKS = grouped(listing("Tool room").rows, "Day"), PICK_TOTALS = grouped(listing("Tool totals").rows, "Day");

function pickList(day, paper) {
  const rows = PICKS.get(day), totals = PICK_TOTALS.get(day) ?? [], clock = (moment) => moment.slice(-5);
  const most = paper ? Infinity : 100;
  const forecast = rows.filter((row) => row.Forecast).length;
  const sources = [["From stock", "from stock"], ["Part-worn", "part-worn from the tool room"], ["From machines", "from other machines"]]
    .filter(([column]) => total(totals, column)).map(([column, words]) => `${total(totals, column)} ${words}`);
  return el("section.new-page", {},
    paper && el("h2", {}, headed("Tool room", day)),
    el("p", {}, el("strong", {}, `${counted(total(totals, "Copies"), "tool")} to load`), sources.length ? `: ${sources.join(", ")}.` : ".",
      forecast > 0 && ` ${forecast === rows.length ? "This day" : "Part of this day"} is a forecast, and may change.`),
    totals.length > 0 && [el("h3", {}, "To prepare"),
      table({ ...listing("Tool totals"), rows: totals }, { most, omit: ["Day"], cells: { "First needed": clock } })],
    el("h3", {}, "Changes, in order of time"),
    el("div.floor", {}, table({ ...listing("Tool room"), rows }, {
      most,
      omit: ["Day", "Shift", DATA.zone && "Start minute", forecast === rows.length && "Forecast"],
      cells: { Start: clock, End: clock, "Life left": (minutes) => `${Math.floor(minutes)} min` },
    })));
}

function toolRoomPage(paper) {
  const days = [...PICKS.keys()];
  const options = days.map((day, at) => [at, `${day} · ${total(PICK_TOTALS.get(day) ?? [], "Copies")} to load`]);
  return [
    !paper && el("div.controls", {}, picker("Day", "day", options), days.length > 1 && el("button", { onclick: printAll }, "Print all days")),
    (paper && state.printAll ? days : [days[state.day]]).map((day) => pickList(day, paper)),
  ];
}
