// A design study's report: tiles, then pictures and lists in the study's order.
function section({ title, image, caption }) {
  const style = "display:block;max-width:100%;margin:auto;break-inside:avoid";
  const content = image ? [el("img", { src: image, alt: title, style }), note(caption)]
    : listing(title).rows.length ? table(listing(title), { most: 60 }) : note("None.");
  return el("section", {}, el("h2", {}, title), content);
}

byId("design").append(
  el("div.tiles", {}, DATA.tiles.map((words) => tile(...words))), ...DATA.sections.map(section));
