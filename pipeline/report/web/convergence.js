// Lagrangian loading, step by step: the bound rises towards the cost of the best loading found.
const SERIES = [["relaxed", "relaxed value"], ["bound", "lower bound"], ["best", "best loading"]];

function roundSteps(low, high, smallest = 0) {
  const least = Math.max((high - low) / 6, smallest), power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => (first + at) * step);
}

function convergence({ round, points }) {
  const [width, height, left, right, top, bottom] = [620, 240, 60, 16, 8, 36];
  // The relaxed value can plunge, so the other two set the scale.
  const values = points.flatMap((point) => point.slice(2)).filter((value) => value != null);
  if (!values.length) return null;
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = Math.max(0.1 * (most - least), 0.001 * Math.abs(most), 0.1);
  const [low, high] = [least - margin, most + margin];
  const first = points[0][0], last = Math.max(points.at(-1)[0], first + 1);
  const x = (step) => left + ((step - first) / (last - first)) * (width - left - right);
  const y = (value) => top + ((high - Math.max(low, Math.min(high, value))) / (high - low)) * (height - top - bottom);
  const text = (atX, atY, anchor, words) => svg("text", { x: atX, y: atY, "text-anchor": anchor }, words);
  const chart = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Cost by iteration" });
  for (const value of roundSteps(low, high)) {
    chart.append(svg("line", { class: "grid", x1: left, x2: width - right, y1: y(value), y2: y(value) }),
      text(left - 6, y(value) + 4, "end", WORDING.number(value)));
  }
  for (const step of roundSteps(first, last, 1)) chart.append(text(x(step), height - 20, "middle", String(step)));
  chart.append(text((width + left) / 2, height - 4, "middle", "iteration"));
  SERIES.forEach(([name], at) => {
    const known = points.filter((point) => point[at + 1] != null);
    const line = known.map((point) => `${x(point[0])},${y(point[at + 1])}`);
    if (known.length === 1) line.push(`${x(last)},${y(known[0][at + 1])}`);
    chart.append(svg("polyline", { class: name, points: line.join(" ") }));
  });
  const [steps, , bound, best] = points.at(-1);
  const found = best == null ? "no loading of the whole batch" : `best loading ${WORDING.number(best)}`;
  const proven = bound == null ? "" : `lower bound ${WORDING.number(bound)}, `;
  const keys = SERIES.map(([name, words]) => el("span", {},
    svg("svg", { width: 26, height: 6 }, svg("line", { class: name, x1: 0, x2: 26, y1: 3, y2: 3 })), words));
  return el("figure", {}, el("figcaption", {}, `Round ${round}, at iteration ${steps}: ${proven}${found}`),
    chart, el("div.legend", {}, keys));
}
