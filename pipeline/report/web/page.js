// What every report shares. Text reaches the page only as text nodes, never as markup.
"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

// el("td.text", { title: "…" }, "child", node). Null and false children are left out.
function el(selector, properties = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = Object.assign(document.createElement(tag), properties);
  node.classList.add(...classes);
  for (const child of children.flat(Infinity)) if (child != null && child !== false) node.append(child);
  return node;
}

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const note = (...text) => el("p.note", {}, text);
const counted = (count, thing) => `${WORDING.whole(count)} ${thing}${count === 1 ? "" : "s"}`;
const total = (rows, column) => rows.reduce((sum, row) => sum + (row[column] ?? 0), 0);
const fill = (node, ...children) => node.replaceChildren(...el("div", {}, children).childNodes);
const link = (text, onclick) => el("button.link", { onclick }, text);
const tile = (name, value, remark, alarm = false, more = null) =>
  el(alarm ? "div.tile.alarm" : "div.tile", {}, el("span.note", {}, name), el("strong", {}, value),
    el("span.note", {}, remark), more);

const DECIMALS = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const WORDING = {
  whole: String,
  number: (value) => DECIMALS.format(value),
  share: (value) => `${Math.round(100 * value)}%`,
  // Rounded up, so that a gap never looks smaller than it is.
  gap: (value) => (value ? `≤ ${(Math.ceil(1000 * value - 1e-9) / 10).toFixed(1)}%` : "optimal"),
  minutes(value) {
    const whole = Math.round(value);
    if (whole < 60) return `${DECIMALS.format(value < 1 ? value : value.toFixed(1))} min`;
    const hours = Math.floor(whole / 60), rest = (count, unit) => (count ? ` ${count} ${unit}` : "");
    return hours < 24 ? `${hours} h${rest(whole % 60, "min")}` : `${Math.floor(hours / 24)} d${rest(hours % 24, "h")}`;
  },
};

// A listing's columns (pairs of heading and kind), and its rows as objects keyed by heading.
const LISTINGS = new Map();
function listing(title) {
  if (!LISTINGS.has(title)) {
    const { columns, rows } = DATA.listings[title] ?? { columns: [], rows: [] };
    const headings = columns.map(([heading]) => heading);
    const keyed = rows.map((row) => Object.fromEntries(headings.map((heading, at) => [heading, row[at]])));
    LISTINGS.set(title, { columns, rows: keyed });
  }
  return LISTINGS.get(title);
}

function grouped(rows, key) {
  const groups = new Map();
  for (const row of rows) {
    if (!groups.has(row[key])) groups.set(row[key], []);
    groups.get(row[key]).push(row);
  }
  return groups;
}

function worded(value, kind) {
  if (value == null) return kind === "gap" ? "no bound" : "";
  if (kind !== "share") return (WORDING[kind] ?? String)(value);
  const bar = el("i", { style: `width:${Math.min(100, 100 * value)}%` });
  return [WORDING.share(value), el("span.meter", {}, bar)];
}

// Blank columns are left out. `cells` words some columns itself; past `most` rows, a button shows the rest.
function table({ columns, rows }, { omit = [], cells = {}, most = Infinity, decorate } = {}) {
  const shown = columns
    .filter(([heading]) => !omit.includes(heading) && rows.some((row) => row[heading] != null));
  function line(row) {
    const node = el("tr", {}, shown.map(([heading, kind]) => {
      const value = row[heading];
      const content = value != null && cells[heading] ? cells[heading](value, row) : worded(value, kind);
      const cell = el(`td.${kind}${kind === "text" && value?.length > 24 ? ".long" : ""}`, {}, content);
      cell.dataset.heading = heading;
      return cell;
    }));
    decorate?.(node, row);
    return node;
  }
  const head = el("tr", {}, shown.map(([heading, kind]) => el(`th.${kind}`, { scope: "col" }, heading)));
  const body = el("tbody", {}, rows.slice(0, most).map(line));
  const more = rows.length > most && el("button", {
    onclick() {
      for (const row of rows.slice(most)) body.append(line(row));
      more.remove();
    },
  }, `Show all ${rows.length}`);
  return el(`div.table${shown.length > 5 ? ".wide" : shown.length > 3 ? ".medium" : ""}`, {}, el("table", {}, el("thead", {}, head), body), more);
}
