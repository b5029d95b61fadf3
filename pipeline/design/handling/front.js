// Plots the front above the common page's lists, and narrows the lists to the chosen point.
"use strict";
{
  const points = listing("Front").rows;
  const best = points.find((row) => row.Remark?.includes("best"));
  const [front, assignment, loads] = document.querySelectorAll("#design section");
  const [WIDTH, HEIGHT, LEFT, BOTTOM, MARGIN] = [1100, 380, 70, 46, 24];
  const [INK, CHOSEN] = ["#1f3a52", "#b3560b"];

  function axis(column, from, to) {
    const [least, most] = [points[0][column], points.at(-1)[column]];
    const room = (most - least) * 0.04 || Math.abs(most) * 0.05 || 1;
    const [low, high] = [least - room, most + room];
    const power = 10 ** Math.floor(Math.log10((high - low) / 8));
    const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => (high - low) / size <= 8) ?? power;
    const first = Math.ceil(low / step);
    const ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => (first + at) * step);
    return { ticks, at: (value) => from + ((value - low) / (high - low)) * (to - from) };
  }

  const x = axis("Cost", LEFT, WIDTH - MARGIN), y = axis("Compatibility", HEIGHT - BOTTOM, MARGIN);
  const label = (text, left, top, more = {}) =>
    svg("text", { x: left, y: top, fill: "#55636f", "font-size": 12, "text-anchor": "middle", ...more }, text);
  const rule = (d) => svg("path", { d, stroke: "#d5dce2", fill: "none" });
  const words = (row) =>
    `Point ${row.Point}: cost ${WORDING.number(row.Cost)}, compatibility ${WORDING.number(row.Compatibility)}`;
  const place = (row) => [x.at(row.Cost), y.at(row.Compatibility)];
  const dots = points.map((row) => {
    const [cx, cy] = place(row);
    const dot = svg("circle", { cx, cy, r: points.length > 60 ? 3 : 6, "stroke-width": 2, cursor: "pointer" },
      svg("title", {}, words(row)));
    dot.onclick = () => choose(row);
    return dot;
  });
  const stairs = points.map(place).map(([left, top], at) => (at ? `H${left}V${top}` : `M${left},${top}`));
  const plot = svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "The front" },
    ...x.ticks.flatMap((tick) => [rule(`M${x.at(tick)},${MARGIN}V${HEIGHT - BOTTOM}`),
      label(WORDING.number(tick), x.at(tick), HEIGHT - BOTTOM + 16)]),
    ...y.ticks.flatMap((tick) => [rule(`M${LEFT},${y.at(tick)}H${WIDTH - MARGIN}`),
      label(WORDING.number(tick), LEFT - 8, y.at(tick) + 4, { "text-anchor": "end" })]),
    label("Cost", (WIDTH + LEFT) / 2, HEIGHT - 8),
    label("Compatibility", -(HEIGHT - BOTTOM) / 2, 16, { transform: "rotate(-90)" }),
    svg("path", { d: stairs.join(""), stroke: "#6f9cc2", fill: "none" }),
    ...points.filter((row) => points.length <= 30 || row === best)
      .map((row) => label(String(row.Point), place(row)[0] - 9, place(row)[1] - 9)),
    ...dots);

  const picker = el("select", { ariaLabel: "Point", onchange: () => choose(points[picker.selectedIndex]) },
    points.map((row) => el("option", {}, words(row))));
  const link = (number, row) => el("button.link", { onclick: () => choose(row) }, String(number));
  const figures = el("section", {}, el("h2", {}, "All points"),
    table(listing("Front"), { cells: { Point: link }, most: 60 }));
  front.replaceChildren(el("h2", {}, "Front"), plot, el("div.group", {}, picker,
    note("Click a point to see its assignment. A hollow point is not proven to be on the front.")));
  loads.after(figures);
  figures.onclick = (event) => event.target.matches(".link") && front.scrollIntoView();

  function choose(chosen) {
    picker.selectedIndex = chosen.Point - 1;
    points.forEach((row, at) => {
      const colour = row === chosen ? CHOSEN : INK;
      dots[at].setAttribute("stroke", colour);
      dots[at].setAttribute("fill", row.Remark?.includes("not proven") ? "white" : colour);
    });
    for (const [node, title] of [[assignment, "Assignment"], [loads, "Loads"]]) {
      const rows = listing(title).rows.filter((row) => row.Point === chosen.Point);
      node.replaceChildren(el("h2", {}, `${title} of point ${chosen.Point}`),
        rows.length ? table({ ...listing(title), rows }, { omit: ["Point"], most: 60 }) : note("None."));
    }
  }
  choose(best);
}
