// How the plan was found, and how far it may be from the best.
function engineersPage(paper) {
  const number = Number(state.shift), traces = shiftOf(number).convergence;
  function part(title, heading, remark) {
    const list = ofShift(title, number);
    return list.rows.length > 0 && el("section", { id: paper ? "" : title.toLowerCase() },
      el("h3", {}, heading, remark && el("span.note", {}, ` · ${remark}`)), table(list, { omit: ["Shift"] }));
  }
  return [
    table(listing("Shifts"), { most: paper ? Infinity : 10, omit: ["Name"] }),
    note("A gap is the most by which a result can miss the best: the batch among the lots that waited, the loading " +
      "for that batch, the schedule for that loading. The number of shifts is not proven to be the fewest."),
    paper ? el("h3", {}, shiftOf(number).title) : el("div.controls", {}, shiftPicker()),
    part("Bounds", "How far from proven best"),
    part("Rounds", "Feedback rounds", "batching proposes lots, which loading or scheduling may refuse"),
    part("Probes", "Capacities tried by the top-down search"),
    traces.length > 0 && [el("h3", {}, "Lagrangian convergence"), el("div.charts", {}, traces.map(convergence))],
  ];
}
