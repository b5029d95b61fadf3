// The chart's bars, and its two sets of lanes: by machine and vehicle, and by order.
const FILLS = ["#a9cdeb", "#f6c690", "#b3dcae", "#e9b9cf", "#f1e394", "#c6bbe6", "#9edbd5", "#dcc3aa", "#cfe09a", "#b8c4f2"];
const PLACES = [...CHART.machines, ...CHART.vehicles];
const DUES = new Map(CHART.dues);
const ORDER_FILLS = new Map(CHART.dues.map(([order], at) => [order, FILLS[at % FILLS.length]]));
const LOTS = CHART.lots.map(([name, order, part, pieces, late]) =>
  ({ name, order, part, pieces, late, fill: ORDER_FILLS.get(order) }));
// In the order in which they are painted.
const BARS = CHART.bars
  .map(([layer, lane, start, end, number, remark, forecast]) => {
    const lot = LOTS[number];
    return { layer, kind: CHART.kinds[layer][0], lane, start, end, lot, order: lot?.order, remark, forecast };
  })
  .sort((one, other) => one.layer - other.layer || one.start - other.start);
const ORDER_BARS = grouped(BARS.filter((bar) => bar.lot), "order");

function machineLanes() {
  const bars = grouped(BARS, "lane");
  return PLACES.map((name, lane) => ({ name, bars: bars.get(lane) ?? [], minor: lane >= CHART.machines.length }));
}

// The earliest due first. An order's lots each have a row of its lane, as far as there is room.
function orderLanes() {
  const lanes = [...ORDER_BARS].map(([order, bars]) => {
    const lots = [...new Set(bars.map((bar) => bar.lot))];
    const [start, end] = extent(bars);
    return { name: order, order, bars, lots, start, end, due: DUES.get(order), late: lots.some((lot) => lot.late) };
  });
  return lanes.sort((one, other) => (one.due ?? Infinity) - (other.due ?? Infinity) || one.end - other.end);
}

const extent = (bars) =>
  bars.reduce(([start, end], bar) => [Math.min(start, bar.start), Math.max(end, bar.end)], [Infinity, -Infinity]);

function barInWords({ layer, lane, lot, remark, start, end, forecast }) {
  const what = lot ? [`lot ${lot.name}`, lot.pieces > 0 && `${lot.pieces} × ${lot.part}`] : [];
  const marks = [lot?.late && "late lot", forecast && "forecast"];
  return [`${PLACES[lane]}: ${CHART.kinds[layer][1]}`, ...what, remark, spanOf(start, end), ...marks].filter(Boolean).join(" · ");
}
