// Paints the part of a Gantt chart that is in view. A canvas stays quick with far more bars than elements do.
const LANE = 34, AXIS = 42, MOST_ROWS = 4, TICK_ROOM = 76;
const INK = "#1b2733", SOFT = "#55636f", LINE = "#d5dce2", ALARM = "#b3261e", NOW = "#0b6bcb";
const BANDS = { closed: "#dde2e6", unattended: "#ebe6fb", forecast: "#fff6dc" };
const FONT = '11px system-ui, "Segoe UI", Arial, sans-serif';
const FORECAST_ALPHA = 0.5, UNPICKED_ALPHA = 0.2;

function hatch(colour, slanted) {
  const context = el("canvas", { width: 5, height: 5 }).getContext("2d");
  context.fillStyle = "white";
  context.fillRect(0, 0, 5, 5);
  context.fillStyle = colour;
  for (let row = 0; row < 5; row++) context.fillRect(slanted ? 4 - row : 0, row, 1.5, 1);
  return context.createPattern(context.canvas, "repeat");
}

// `height` is a share of the lane. Without a fill, a bar has its order's.
const BAR_STYLES = {
  stop: { height: 1, fill: "#66727d", text: "white" },
  pause: { height: 0.12, fill: "#4b5965" },
  held: { height: 0.22, fill: "white", edge: SOFT },
  blocked: { height: 0.4, fill: hatch(ALARM, true), edge: ALARM },
  setup: { height: 0.74, fill: hatch(SOFT, false), edge: SOFT },
  step: { height: 0.74, edge: SOFT, text: INK },
  trip: { height: 0.4, edge: SOFT },
  change: { height: 0.92, fill: "#e07b00" },
};

function paintBar(context, bar, left, width, middle, room) {
  const style = BAR_STYLES[bar.kind], height = style.height * room, top = middle - height / 2;
  context.fillStyle = style.fill ?? (bar.kind === "trip" && width <= 4 ? SOFT : bar.lot.fill);
  context.fillRect(left, top, width, height);
  if (style.edge && width > 4) {
    context.strokeStyle = style.edge;
    context.setLineDash(bar.forecast ? [3, 2] : []);
    context.strokeRect(left + 0.5, top + 0.5, width - 1, height - 1);
  }
  if (bar.kind === "step" && bar.lot.late) {
    const stripe = Math.min(4, height / 2);
    context.fillStyle = ALARM;
    context.fillRect(left, top + height - stripe, width, stripe);
  }
}

// Lots' names differ at the end, so a narrow bar cuts the beginning: WO-1009/2 becomes 1009/2.
function fitted(context, text, room, keepEnd) {
  const letters = Math.floor((text.length * room) / context.measureText(text).width);
  if (letters >= text.length) return text;
  const number = keepEnd && text.replace(/^\D+/, "");
  if (number && context.measureText(number).width <= room) return number;
  return letters < 7 ? "" : keepEnd ? `…${text.slice(2 - letters)}` : `${text.slice(0, letters - 2)}…`;
}

// The middle and height of the row in which a bar lies, from its lane's top.
function rowOf(lane, bar) {
  const rows = Math.min(lane.lots?.length ?? 1, MOST_ROWS);
  return [(LANE / rows) * (0.5 + (rows > 1 ? lane.lots.indexOf(bar.lot) % rows : 0)), LANE / rows];
}

// `view` has the canvas's size, the width of the names, the minutes in view, the lanes, and how far they are scrolled.
function paintChart(context, view) {
  const { width, height, names, from, to, lanes, scroll, picked } = view;
  const x = (minute) => names + ((minute - from) / (to - from)) * (width - names);
  const laneTop = (at) => AXIS + at * LANE - scroll;
  const shown = [...lanes.entries()].slice(Math.floor(scroll / LANE), Math.ceil((scroll + height - AXIS) / LANE));
  const marks = ticks(from, to, (TICK_ROOM * (to - from)) / (width - names));

  function box(colour, left, top, wide, high) {
    context.fillStyle = colour;
    context.fillRect(left, top, wide, high);
  }
  function band(colour, start, end, top = AXIS, high = height) {
    const left = Math.max(names, x(start)), right = Math.min(width, x(end));
    if (right > left) box(colour, left, top, right - left, high);
  }
  function write(colour, text, left, middle) {
    context.fillStyle = colour;
    context.fillText(text, left, middle);
  }

  function background() {
    box("white", 0, 0, width, height);
    if (CHART.forecast != null) band(BANDS.forecast, CHART.forecast, CHART.end);
    for (const name of ["unattended", "closed"]) for (const span of CHART[name]) band(BANDS[name], ...span);
    for (const [minute] of marks) box("#00000012", x(minute), AXIS, 1, height);
    for (const [at] of shown) box(LINE, 0, laneTop(at) + LANE, width, 1);
  }

  function bars(lane, top) {
    let last = null, covered = -Infinity;
    for (const bar of lane.bars) {
      if (bar.end < from || bar.start > to) continue;
      const left = Math.max(names - 2, x(bar.start));
      const wide = Math.max(bar.kind === "change" ? 2 : 1, Math.min(width + 2, x(bar.end)) - left);
      const lit = picked != null && bar.order === picked;
      // A bar within the pixel of the last one would add nothing.
      if (!lane.lots && !lit && last?.kind === bar.kind && last.lot?.late === bar.lot?.late && left + wide < covered + 1) continue;
      [last, covered] = [bar, left + wide];
      const [middle, room] = rowOf(lane, bar), faded = picked != null && bar.lot && !lit;
      context.globalAlpha = faded ? UNPICKED_ALPHA : bar.forecast && !lit ? FORECAST_ALPHA : 1;
      paintBar(context, bar, left, wide, top + middle, room);
      const colour = BAR_STYLES[bar.kind].text;
      if (colour && wide > 20 && room >= LANE / 2) {
        const label = !bar.lot ? bar.remark : lane.lots ? PLACES[bar.lane] : bar.lot.name, ofLot = bar.lot && !lane.lots;
        context.globalAlpha = faded ? UNPICKED_ALPHA : 1;
        write(colour, fitted(context, label, wide - 4, ofLot), left + 2, top + middle);
      }
    }
    context.globalAlpha = 1;
    context.setLineDash([]);
  }

  function dueMark({ due, end, late }, top) {
    if (late) band(ALARM, due, end, top + LANE - 2, 2);
    box(late ? ALARM : INK, x(due) - 1, top + 2, 2, LANE - 2);
    context.fill(new Path2D(`M${x(due) - 5} ${top + 1}h10l-5 8z`));
  }

  // From the end of each of a lot's steps and trips to the start of its next.
  function paths() {
    const own = (ORDER_BARS.get(picked) ?? []).filter((bar) => bar.kind === "step" || bar.kind === "trip");
    context.beginPath();
    for (const path of grouped(own, "lot").values()) {
      path.sort((one, other) => one.start - other.start || one.end - other.end).reduce((before, bar) => {
        context.moveTo(x(before.end), laneTop(before.lane) + LANE / 2);
        context.lineTo(x(bar.start), laneTop(bar.lane) + LANE / 2);
        return bar;
      });
    }
    context.strokeStyle = INK;
    context.stroke();
  }

  function axis() {
    box("#f3f6f8", 0, 0, width, AXIS);
    for (const [start, end, name] of CHART.shifts.filter(([start, end]) => end > from && start < to)) {
      const left = Math.max(names, x(start)), room = Math.min(width, x(end)) - left;
      box("#d3dee8", left, 23, Math.max(1, room - 1), AXIS - 24);
      if (room > 24) write(INK, fitted(context, name, room - 6, /\d$/.test(name)), left + 4, 33);
      if (room > 24) box("#8b98a3", x(start), AXIS, 1, height);
    }
    for (const [minute, label] of marks.filter(([minute]) => minute >= from)) {
      box(LINE, x(minute), 4, 1, 16);
      write(SOFT, label, x(minute) + 4, 12);
    }
  }

  function flags() {
    const lines = [...CHART.marks, [CHART.forecast ?? NaN, "forecast", "#8a6500"], [view.now, "now", NOW]];
    for (const [minute, name, colour = INK] of lines.filter(([minute]) => minute >= from && minute <= to)) {
      const wide = context.measureText(name).width + 8, left = Math.min(x(minute) - 1, width - wide);
      box(colour, x(minute) - 1, 24, 2, height);
      box(colour, left, 24, wide, AXIS - 25);
      write("white", name, left + 4, 33);
    }
  }

  function laneNames() {
    box("#f3f6f8", 0, 0, names, height);
    for (const [at, lane] of shown) {
      context.font = lane.minor ? FONT : `bold ${FONT}`;
      write(lane.late ? ALARM : INK, fitted(context, lane.name, names - 10, true) || lane.name.slice(-5), 6, laneTop(at) + LANE / 2);
      box(LINE, 0, laneTop(at) + LANE, names, 1);
    }
    box("#f3f6f8", 0, 0, names, AXIS);
    context.font = FONT;
    if (DATED) write(INK, wallDay(wall(Math.max(0, from))), 6, 12);
    box(LINE, names - 1, 0, 1, height);
  }

  Object.assign(context, { font: FONT, textBaseline: "middle" });
  background();
  for (const [at, lane] of shown) {
    bars(lane, laneTop(at));
    if (lane.due != null) dueMark(lane, laneTop(at));
  }
  if (!view.byOrder) paths();
  axis();
  flags();
  laneNames();
}

function legend(byOrder) {
  function key(name, paint) {
    const canvas = el("canvas", { width: 24, height: 16 });
    paint(canvas.getContext("2d"));
    return el("span", {}, canvas, name);
  }
  const sample = (name, kind, { late, forecast } = {}) => key(name, (context) => {
    context.globalAlpha = forecast ? FORECAST_ALPHA : 1;
    paintBar(context, { kind, forecast, lot: { fill: FILLS[0], late } }, 0, 24, 8, 18);
  });
  const patch = (name, colour, left = 0, wide = 24) =>
    key(name, (context) => Object.assign(context, { fillStyle: colour }).fillRect(left, 0, wide, 16));
  const drawn = new Set(BARS.filter((bar) => bar.lot || !byOrder).map((bar) => bar.kind));
  return el("div.legend", {},
    CHART.kinds.filter(([kind]) => drawn.has(kind)).map(([kind, name]) => sample(name, kind)),
    LOTS.some((lot) => lot.late) && sample("late lot", "step", { late: true }),
    CHART.forecast != null && sample("forecast", "step", { forecast: true }),
    CHART.closed.length > 0 && patch("closed", BANDS.closed),
    CHART.unattended.length > 0 && patch("unattended", BANDS.unattended),
    byOrder && CHART.dues.some(([, due]) => due != null) && patch("due", INK, 11, 2));
}
