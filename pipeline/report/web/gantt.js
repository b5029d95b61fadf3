// One shift's Gantt chart. Bars are placed in per cent of the track, so zooming only widens the track.
const FILLS = ["#a9cdeb", "#f6c690", "#b3dcae", "#e9b9cf", "#f1e394", "#c6bbe6", "#9edbd5", "#dcc3aa", "#cfe09a", "#f5b3a6"];
const TICK_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440];
const MOST_ZOOM = 256;

const SHOP_CLOCK = (() => {
  const style = { hour: "2-digit", minute: "2-digit", hourCycle: "h23", timeZone: DATA.zone };
  try {
    return new Intl.DateTimeFormat("en-GB", style);
  } catch {
    return null; // no dates, or a zone that this browser does not know
  }
})();

const hasClock = (chart) => chart.start != null && SHOP_CLOCK != null;
const timeOf = (chart, minute) =>
  hasClock(chart) ? SHOP_CLOCK.format(1000 * chart.start + Math.round(60000 * minute)) : WORDING.number(minute);

function ticks(chart, zoom) {
  const least = chart.span / (12 * zoom);
  const step = TICK_MINUTES.find((minutes) => minutes >= least) ?? 1440 * Math.ceil(least / 1440);
  const [hours, minutes] = hasClock(chart) ? timeOf(chart, 0).split(":").map(Number) : [0, 0];
  const marks = [];
  for (let at = (step - ((60 * hours + minutes) % step)) % step; at < chart.span; at += step) {
    const day = chart.span > 1440 && at >= 1440 ? `+${Math.floor(at / 1440)} d ` : "";
    const label = hasClock(chart) ? day + timeOf(chart, at) : `${at} min`;
    marks.push(el("div.tick", { style: `left:${(100 * at) / chart.span}%` }, label));
  }
  return marks;
}

function barsOf(chart) {
  const lanes = [...chart.machines, ...chart.vehicles];
  const lots = new Map(chart.lots.map(([lot, order, part, pieces]) => [lot, { order, part, pieces }]));
  const orders = [...new Set(chart.lots.map((lot) => lot[1]))];
  const fills = new Map(orders.map((order, at) => [order, FILLS[at % FILLS.length]]));
  return chart.bars.map(([kind, lane, start, end, lot, remark]) => {
    const { order, part, pieces } = lots.get(lot) ?? {};
    const when = `${hasClock(chart) ? "" : "minute "}${timeOf(chart, start)}–${timeOf(chart, end)}`;
    const what = lot == null ? [] : [`lot ${lot}`, `${pieces} × ${part}`];
    const title = [`${lanes[lane]}: ${DATA.kinds[kind]}`, ...what, remark, when].join(" · ");
    const style = `left:${(100 * start) / chart.span}%;width:${(100 * (end - start)) / chart.span}%`;
    const label = { step: lot, trip: lot, stop: remark }[kind];
    const node = el(`div.bar.${kind}`, { title, style }, label && el("span", {}, el("bdi", {}, label)));
    if (order != null) {
      node.dataset.order = order;
      node.style.setProperty("--fill", fills.get(order));
    }
    return { node, lane, start, end, lot, order };
  });
}

// Lines from the end of each of a lot's bars to the start of its next.
function pathLines(bars) {
  return [...grouped(bars, "lot").values()].flatMap((path) => {
    path.sort((one, other) => one.start - other.start || one.end - other.end);
    return path.slice(1).map((bar, at) =>
      svg("line", { x1: path[at].end, y1: path[at].lane + 0.5, x2: bar.start, y2: bar.lane + 0.5 }));
  });
}

function zoomControls(chart, scroller, track, axis) {
  let zoom = 1;
  function zoomBy(factor, anchor = scroller.clientWidth / 2) {
    const before = zoom, place = scroller.scrollLeft + anchor;
    zoom = Math.min(MOST_ZOOM, Math.max(1, zoom * factor));
    track.style.width = `${100 * zoom}%`;
    scroller.scrollLeft = (place * zoom) / before - anchor;
    axis.replaceChildren(...ticks(chart, zoom));
  }
  scroller.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomBy(event.deltaY < 0 ? 1.25 : 0.8, event.clientX - scroller.getBoundingClientRect().left);
  }, { passive: false });
  const button = (name, factor) => el("button", { onclick: () => zoomBy(factor) }, name);
  return el("span.group.screen", {}, button("Zoom in", 2), button("Zoom out", 0.5), button("Fit", 0));
}

// Gives the chart's node, and `light(order)`, which lights up that order's path, or none for null.
function gantt(chart, onPick) {
  const bars = barsOf(chart);
  const names = [...chart.machines, ...chart.vehicles];
  const sort = (lane) => (lane < chart.machines.length ? "machine" : "vehicle");
  const lanes = names.map((_, lane) => el(`div.lane.${sort(lane)}`));
  for (const bar of bars) lanes[bar.lane].append(bar.node);
  const axis = el("div", {}, ticks(chart, 1));
  const paths = svg("svg", { class: "paths", viewBox: `0 0 ${chart.span} ${names.length}`, preserveAspectRatio: "none" });
  const marks = chart.marks.map(([at, name]) =>
    el(at > 0.85 * chart.span ? "div.mark.late" : "div.mark", { style: `left:${(100 * at) / chart.span}%` },
      el("span", {}, name)));
  const hint = "Click a bar to follow its order. Ctrl and the mouse wheel zoom.";
  const readout = el("p.note.readout.screen", {}, hint);
  const track = el("div.track", {
    onclick: (event) => onPick(event.target.closest(".bar")?.dataset.order ?? null),
    onmouseover: (event) => (readout.textContent = event.target.closest(".bar")?.title ?? hint),
  }, axis, lanes, paths, marks);
  const scroller = el("div.scroller", { tabIndex: 0 }, track);
  const drawn = new Set(chart.bars.map((bar) => bar[0]));
  const keys = Object.entries(DATA.kinds).filter(([kind]) => drawn.has(kind))
    .map(([kind, name]) => el("span", {}, el(`i.bar.${kind}`), name));
  const labels = names.map((name, lane) => el(`div.${sort(lane)}`, { title: name }, name));
  const node = el("div.gantt", {},
    el("div.above", {}, el("span.legend", {}, keys), zoomControls(chart, scroller, track, axis)),
    el("div.frame", {}, el("div.names", {}, labels), scroller), readout);

  function light(order) {
    const lit = bars.filter((bar) => order != null && bar.order === order);
    for (const bar of bars) bar.node.classList.toggle("lit", order != null && bar.order === order);
    node.classList.toggle("picking", lit.length > 0);
    paths.replaceChildren(...pathLines(lit));
  }
  return { node, light };
}
