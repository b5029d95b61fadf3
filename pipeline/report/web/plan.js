// The pages and their controls. Only the chosen page is built, so a long plan opens as fast as a short one.
const state = { page: null, status: "", shift: 1, list: 0, day: 0, printAll: false };
const PLANNED = DATA.shifts.length > 0;
const timeline = PLANNED ? new Timeline() : null;
// By address. `sheets` says that on paper the page's parts have headings of their own.
const PAGES = new Map([
  ["overview", { tab: "Overview", title: "Are we on time?", build: overviewPage }],
  PLANNED && ["timeline", { tab: "Timeline", title: "Timeline", build: (paper) => (paper ? timeline.onPaper() : timeline.node) }],
  PLANNED && ["load", { tab: "Load", title: "Load against capacity", build: loadPage }],
  ["orders", { tab: "Orders", title: "Orders", build: ordersPage }],
  PLANNED && ["floor", { tab: "Shop floor", title: "Shop floor", build: floorPage, sheets: true }],
  PICKS.size > 0 && ["tools", { tab: "Tool room", title: "Tool room", build: toolRoomPage, sheets: true }],
  PLANNED && ["engineers", { tab: "Engineers", title: "For engineers", build: engineersPage }],
].filter(Boolean));

const headed = (...parts) => [...parts, ...DATA.edition].join(" · ");
const trialBanner = () => DATA.trial != null &&
  el("p.trial", {}, el("strong", {}, "TRIAL: this is not the plan in force. "), DATA.trial.join(" "));

function showPage(name) {
  state.page = PAGES.has(name) ? name : "overview";
  const { title, build } = PAGES.get(state.page);
  fill(byId("pages"), el("h2", {}, headed(title), el("button", { onclick: () => print() }, "Print")), build(false));
  for (const tab of byId("tabs").children) tab.ariaCurrent = tab.hash === `#${state.page}` ? "page" : null;
}

function turnTo(name) {
  showPage(name);
  location.hash = name;
  scrollTo(0, 0);
}

// A choice that `state` keeps under `key`.
function picker(name, key, options) {
  function onchange({ target }) {
    state[key] = target.value;
    showPage(state.page);
    byId(`pick-${key}`).focus();
  }
  return el("select", { id: `pick-${key}`, ariaLabel: name, onchange },
    options.map(([value, words]) => el("option", { value, selected: String(value) === String(state[key]) }, words)));
}

function openOrder(order) {
  [byId("search").value, state.status] = [order, ""];
  turnTo("orders");
  document.querySelector("#pages .order").open = true;
}

function followOrder(order) {
  turnTo("timeline");
  timeline.follow(order);
}

function printAll() {
  state.printAll = true;
  print();
}

// A table's head is repeated on every sheet, so each names its plan, and says if that is a trial.
function layOutPaper() {
  const { title, build, sheets } = PAGES.get(state.page);
  fill(byId("paper"), el("table.paper", {},
    el("thead", {}, el("tr", {}, el("td", {}, note(document.title), trialBanner()))),
    el("tbody", {}, el("tr", {}, el("td", {}, !sheets && el("h2", {}, headed(title)), build(true))))));
}

fill(byId("trial"), trialBanner());
fill(byId("tabs"), [...PAGES].map(([name, { tab }]) => el("a", { href: `#${name}` }, tab)));
byId("search").oninput = () => {
  state.status = "";
  turnTo("orders");
  byId("search").focus();
};
addEventListener("hashchange", () => location.hash !== `#${state.page}` && showPage(location.hash.slice(1)));
addEventListener("keydown", (event) => event.key === "Escape" && timeline?.pick(null));
addEventListener("beforeprint", layOutPaper);
addEventListener("afterprint", () => {
  state.printAll = false;
  fill(byId("paper"));
});
showPage(location.hash.slice(1));
