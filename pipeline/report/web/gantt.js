// The timeline's page: one Gantt chart of the whole plan, to zoom, drag and point at.
const LEAST_MINUTES = 5, DRAG_PIXELS = 4, PAPER_WIDTH = 1000, PAPER_LANES = 14;

function paintOn(canvas, view, ratio = devicePixelRatio) {
  const [width, height] = [Math.round(view.width * ratio), Math.round(view.height * ratio)];
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  canvas.style.height = `${view.height}px`;
  const context = canvas.getContext("2d");
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  paintChart(context, view);
}

class Timeline {
  view = { from: 0, to: CHART.end, byOrder: false, lanes: machineLanes(), picked: null, scroll: 0 };
  pointers = new Map();
  hint = "Drag to move; pinch, or hold Ctrl and scroll, to zoom. Pick a bar to read it and follow its order.";

  constructor() {
    this.canvas = el("canvas", { role: "img", ariaLabel: "Gantt chart. The orders and the lists give its times as text." });
    this.track = el("div", {}, this.canvas);
    this.scroller = el("div.scroller", { tabIndex: 0, onscroll: () => this.redraw() }, this.track);
    this.readout = el("p.readout", { ariaLive: "polite" }, this.hint);
    [this.legend, this.card] = [el("div", {}, legend(false)), el("div", { id: "picked" })];
    this.choice = el("select", { ariaLabel: "Lanes", onchange: () => this.arrange(this.choice.value === "order") },
      el("option", { value: "machine" }, "By machine"), el("option", { value: "order" }, "By order"));
    this.node = el("div.gantt", {}, el("div.controls", {}, this.choice, this.buttons()), this.scroller, this.readout, this.legend, this.card);
    this.listen();
    new ResizeObserver(() => this.redraw()).observe(this.scroller);
    setInterval(() => this.redraw(), 60000); // for the line at "now"
  }

  buttons() {
    const button = (text, onclick, ariaLabel = null) => el("button", { onclick, ariaLabel }, text);
    const spans = [["Week", WEEK], ["Day", DAY], ["Shift", CHART.shifts[0][1]], ["Hour", 60]];
    const now = nowMinute();
    return [
      el("span.group", {}, button("All", () => this.show(0, CHART.end)),
        spans.filter(([, minutes]) => minutes > 0 && minutes < CHART.end)
          .map(([name, minutes]) => button(name, () => this.show(this.view.from, this.view.from + minutes))),
        now >= 0 && now <= CHART.end && button("Now", () => this.pan((nowMinute() - this.view.from) / this.minutes - 0.2))),
      el("span.group", {}, button("−", () => this.zoom(0.5), "Zoom out"), button("+", () => this.zoom(2), "Zoom in"),
        button("‹", () => this.pan(-0.8), "Earlier"), button("›", () => this.pan(0.8), "Later")),
    ];
  }

  listen() {
    const { canvas, pointers } = this;
    const keys = { ArrowLeft: () => this.pan(-0.2), ArrowRight: () => this.pan(0.2), "+": () => this.zoom(2), "-": () => this.zoom(0.5) };
    this.scroller.onkeydown = ({ key, ctrlKey, metaKey }) => void (ctrlKey || metaKey || keys[key]?.());
    canvas.addEventListener("wheel", (event) => {
      if (event.ctrlKey || event.metaKey) this.zoom(event.deltaY < 0 ? 1.25 : 0.8, this.share(event.offsetX));
      else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(event.deltaX / this.view.width);
      else return;
      event.preventDefault();
    }, { passive: false });
    canvas.onpointerdown = ({ pointerId, offsetX }) => {
      pointers.set(pointerId, offsetX);
      canvas.setPointerCapture(pointerId);
      this.dragged = pointers.size > 1 ? Infinity : 0;
    };
    canvas.onpointermove = (event) => (pointers.has(event.pointerId) ? this.drag(event) : this.read(this.barAt(event)));
    canvas.onpointerup = canvas.onpointercancel = ({ pointerId }) => pointers.delete(pointerId);
    canvas.onclick = (event) => {
      if (this.dragged > DRAG_PIXELS) return;
      const bar = this.barAt(event), order = bar?.order ?? this.laneAt(event)?.order ?? null;
      this.read(bar);
      this.pick(order);
    };
  }

  get minutes() { return this.view.to - this.view.from; }
  share(pixel) { return (pixel - this.view.names) / (this.view.width - this.view.names); }
  read(bar) { this.readout.textContent = bar ? barInWords(bar) : this.hint; }
  pan(share) { this.show(this.view.from + share * this.minutes, this.view.to + share * this.minutes); }

  zoom(factor, anchor = 0.5) {
    const minutes = Math.max(LEAST_MINUTES, this.minutes / factor), from = this.view.from + anchor * (this.minutes - minutes);
    this.show(from, from + minutes);
  }

  // One finger moves the chart, and two stretch it.
  drag({ pointerId, offsetX }) {
    const before = this.pointers.get(pointerId), [, other] = [...this.pointers].find(([id]) => id !== pointerId) ?? [];
    this.pointers.set(pointerId, offsetX);
    this.dragged += Math.abs(offsetX - before);
    if (other == null) this.pan(this.share(before) - this.share(offsetX));
    else if (Math.min(Math.abs(offsetX - other), Math.abs(before - other)) > DRAG_PIXELS) {
      this.zoom(Math.abs((offsetX - other) / (before - other)), this.share(other));
    }
  }

  show(from, to) {
    const minutes = Math.min(CHART.end, Math.max(LEAST_MINUTES, to - from));
    this.view.from = Math.max(0, Math.min(from, CHART.end - minutes));
    this.view.to = this.view.from + minutes;
    this.redraw();
  }

  arrange(byOrder) {
    Object.assign(this.view, { byOrder, lanes: byOrder ? orderLanes() : machineLanes() });
    fill(this.legend, legend(byOrder));
    this.reveal();
  }

  // Scrolls to the picked order's first lane.
  reveal() {
    const { lanes, picked } = this.view;
    this.draw();
    const at = picked == null ? 0 : lanes.findIndex((lane) => lane.bars.some((bar) => bar.order === picked));
    this.scroller.scrollTop = (at - 1) * LANE;
  }

  pick(order) {
    this.view.picked = order;
    fill(this.card, ORDERS.has(order) && orderList([ORDERS.get(order)]));
    this.redraw();
  }

  follow(order) {
    const [start, end] = extent(ORDER_BARS.get(order)), margin = 0.1 * (end - start);
    this.pick(order);
    this.show(start - margin, end + margin);
    this.reveal();
  }

  laneAt({ offsetY }) {
    return offsetY > AXIS ? this.view.lanes[Math.floor((offsetY - AXIS + this.view.scroll) / LANE)] : null;
  }

  // The uppermost bar under the pointer, or else one that is within a few pixels.
  barAt(event) {
    const lane = this.laneAt(event), { from, width, names, scroll } = this.view;
    if (!lane || event.offsetX < names) return null;
    const minute = from + this.share(event.offsetX) * this.minutes, down = (event.offsetY - AXIS + scroll) % LANE;
    const within = (reach) => lane.bars.findLast((bar) => {
      if (bar.start - reach > minute || minute > bar.end + reach) return false;
      const [middle, room] = rowOf(lane, bar);
      return Math.abs(down - middle) <= room / 2;
    });
    const pixel = this.minutes / (width - names);
    return within(pixel) ?? within(DRAG_PIXELS * pixel);
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
    });
  }

  draw() {
    const { view, scroller } = this;
    this.track.style.height = `${AXIS + LANE * view.lanes.length + 1}px`;
    if (!scroller.clientWidth) return;
    const [width, height] = [scroller.clientWidth, scroller.clientHeight];
    Object.assign(view, { width, height, names: width < 600 ? 76 : 120, scroll: scroller.scrollTop, now: nowMinute() });
    paintOn(this.canvas, view);
  }

  // The minutes in view, with as many lanes to a picture as a sheet takes.
  onPaper() {
    const pictures = [];
    for (let first = 0; first < this.view.lanes.length; first += PAPER_LANES) {
      const height = AXIS + LANE * Math.min(PAPER_LANES, this.view.lanes.length - first) + 1;
      pictures.push(el("canvas.printed"));
      paintOn(pictures.at(-1), { ...this.view, width: PAPER_WIDTH, height, names: 120, scroll: first * LANE, now: NaN }, 1.5);
    }
    return [legend(this.view.byOrder), pictures];
  }
}
