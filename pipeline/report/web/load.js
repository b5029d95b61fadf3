// Where is the bottleneck? Load against capacity, by machine and day.
const LOADS = listing("Load by day").rows;
const FULL = 0.9, BUSY = 0.75, DAYS_ON_PAPER = 14;
const busyMinutes = (rows) => total(rows, "Work") + total(rows, "Set-up");

// "430 of 432 minutes", or hours once there are many.
function outOf(rows) {
  const [work, offered, setup] = ["Work", "Offered", "Set-up"].map((column) => total(rows, column));
  const [size, unit] = offered > DAY ? [60, "hours"] : [1, "minutes"];
  return `${Math.round(work / size)} of ${Math.round(offered / size)} ${unit}${setup ? `, and ${WORDING.minutes(setup)} of set-ups` : ""}`;
}

// The busiest machine of each week, or of the whole plan if it has no dates.
function bottlenecks() {
  return [...grouped(LOADS, "Week of")].filter(([, rows]) => busyMinutes(rows) > 0).map(([week, rows]) => {
    const share = (own) => busyMinutes(own) / (total(own, "Offered") || Infinity);
    const own = [...grouped(rows, "Machine").values()].reduce((most, one) => (share(one) > share(most) ? one : most));
    return el("p", {}, week ? `In the week of ${week}, the` : "The", " busiest machine is ", el("strong", {}, own[0].Machine), `: ${outOf(own)}.`);
  });
}

function loadCell(row, readout) {
  if (!row.Offered) return el("td", {}, el("span.note", {}, "stands"));
  const [work, busy] = [row.Use, Math.round((100 * busyMinutes([row])) / row.Offered) / 100];
  const title = `${row.Machine}, ${row.Day}: ${outOf([row])}${row.Forecast ? " (forecast)" : ""}`;
  const level = busy >= FULL ? "full" : busy >= BUSY ? "busy" : "free";
  const read = () => (readout.textContent = title);
  return el("td", {}, el(`div.gauge.${level}`, { title, tabIndex: 0, onfocus: read, onpointerenter: read },
    el("i.setup", { style: `height:${Math.min(100, 100 * busy)}%` }), el("i", { style: `height:${Math.min(100, 100 * work)}%` }),
    el("span", {}, WORDING.share(busy))));
}

function loadPicture(rows, readout) {
  const heading = ([day, [{ Forecast }]]) => el(Forecast ? "th.forecast" : "th", { scope: "col" },
    day.replace(/ \d{4}-/, "\n"), Forecast && el("small", {}, Forecast === "partly" ? "\npart firm" : "\nforecast"));
  return el("div.load", {}, el("table", {},
    el("thead", {}, el("tr", {}, el("th"), [...grouped(rows, "Day")].map(heading))),
    el("tbody", {}, [...grouped(rows, "Machine")].map(([machine, own]) =>
      el("tr", {}, el("th", { scope: "row" }, machine), own.map((row) => loadCell(row, readout)))))));
}

function loadPage(paper) {
  const readout = el("p.readout.screen", { ariaLive: "polite" }, "Pick a day of a machine to read its minutes.");
  const atOnce = paper ? DAYS_ON_PAPER * CHART.machines.length : LOADS.length, pictures = [];
  for (let first = 0; first < LOADS.length; first += atOnce) pictures.push(loadPicture(LOADS.slice(first, first + atOnce), readout));
  const key = (level, words) => el("span", {}, el(`span.gauge.${level}`, {}, el("i")), words);
  return [
    bottlenecks(), pictures, readout,
    el("div.legend", {}, key("free", `below ${100 * BUSY}%`), key("busy", `from ${100 * BUSY}%`), key("full", `from ${100 * FULL}%`),
      LOADS.some((row) => row["Set-up"]) && el("span", {}, el("span.gauge", {}, el("i.setup")), "set-ups")),
    note("Each box is the time that a machine offers, filled with its work.", DATED && " A shift counts for the day on which it starts."),
  ];
}
