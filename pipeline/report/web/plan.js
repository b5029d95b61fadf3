// The controls. Only the chosen shift is in the page, so a long plan opens as fast as a short one.
const view = { shift: 1, order: null, chart: null };
const NUMBERS = listing("Shifts").rows.map((row) => row.Shift);
const ORDERS = new Set(listing("Orders").rows.map((row) => row.Order));
const fill = (id, ...children) => byId(id).replaceChildren(...el("div", {}, children).childNodes);

function chooseShift(number, scroll = false) {
  view.shift = number;
  view.chart = gantt(DATA.shifts[number - 1].gantt, (order) => pickOrder(order === view.order ? null : order));
  fill("chosen", shiftSection(number, view.chart, false));
  view.chart.node.after(CARD);
  byId("shift").value = number;
  byId("earlier").disabled = number === 1;
  byId("later").disabled = number === NUMBERS.length;
  for (const row of document.querySelectorAll("#overview tr[data-shift]")) {
    row.classList.toggle("chosen", Number(row.dataset.shift) === number);
  }
  pickOrder(view.order);
  if (scroll) byId("chosen").scrollIntoView();
}

function pickOrder(order) {
  view.order = order;
  byId("order").value = order ?? "";
  byId("clear").disabled = order == null;
  fill("picked", order != null && orderCard(order));
  view.chart?.light(order);
  for (const row of document.querySelectorAll("#chosen tr[data-order]")) {
    row.classList.toggle("lit", row.dataset.order === order);
  }
}

// Picks an order, and turns to a shift in which it runs.
function findOrder(order) {
  const shifts = listing("Dispatch").rows.filter((row) => row.Order === order).map((row) => row.Shift);
  if (shifts.length && !shifts.includes(view.shift)) chooseShift(shifts[0]);
  pickOrder(order);
  (shifts.length ? byId("chosen") : CARD).scrollIntoView();
}

function layOutPaper() {
  const what = byId("print-what").value;
  const numbers = NUMBERS.filter((number) => byId("print-shifts").value === "all" || number === view.shift);
  function whole(number) {
    const chart = gantt(DATA.shifts[number - 1].gantt, () => {});
    chart.light(view.order);
    return shiftSection(number, chart, true);
  }
  const pages = { report: whole, dispatch: dispatchLists, tools: toolLists }[what];
  document.body.classList.toggle("lists-only", what !== "report");
  fill("paper", what === "report" && overview(true), numbers.map((number) => pages(number, true)));
  if (!byId("paper").hasChildNodes()) fill("paper", el("p", {}, "There are no such lists."));
}

const CARD = byId("picked");
fill("overview", overview(false));
fill("shift", NUMBERS.map((number) => el("option", { value: number }, shiftTitle(number))));
fill("orders", [...ORDERS].map((value) => el("option", { value })));
byId("shift-picker").hidden = !NUMBERS.length;
byId("shift").onchange = (event) => chooseShift(Number(event.target.value), true);
byId("earlier").onclick = () => chooseShift(view.shift - 1, true);
byId("later").onclick = () => chooseShift(view.shift + 1, true);
byId("order").oninput = ({ target }) => {
  target.setCustomValidity("");
  if (ORDERS.has(target.value)) findOrder(target.value);
  else if (!target.value) pickOrder(null);
};
byId("order").onkeydown = ({ key, target }) => {
  if (key !== "Enter" || !target.value || ORDERS.has(target.value)) return;
  target.setCustomValidity("The book has no order of this name.");
  target.reportValidity();
};
byId("clear").onclick = () => pickOrder(null);
byId("print").onclick = () => print();
addEventListener("keydown", (event) => event.key === "Escape" && pickOrder(null));
addEventListener("beforeprint", layOutPaper);
addEventListener("afterprint", () => fill("paper"));
if (NUMBERS.length) chooseShift(1);
else pickOrder(null);
