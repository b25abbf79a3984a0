// One view of the widget: turns the pointer and the keys into movement and into edits.

const FIRST_SPAN_S = { waves: 6, grades: 30, atrial: 3, beats: 10, episodes: 30 };
const FEWEST_SAMPLES = 20;
const GRIP_PX = 5;
const CLICK_PX = 3;
// The id of a mark that the kernel is about to add or select.
const PENDING = -1;
const CURSORS = { add: "crosshair", move: "move", onset: "ew-resize", offset: "ew-resize", pan: "grab" };

class View {
  lane = 0;
  pen = 0;
  gain = 1;
  drawing = false;
  selectedId = null;
  drag = null;
  error = "";
  frame = 0;

  constructor(model, host) {
    this.setup = model.get("_setup");
    this.everyLead = this.setup.everyLead;
    this.view = { start: 0, span: Math.min(FIRST_SPAN_S[this.setup.kind], this.setup.duration) };
    this.link = new Link(model, this.setup, (reply, cursor) => this.onReply(reply, cursor));
    this.ui = buildControls(this.setup, {
      draw: () => (this.drawing = !this.drawing),
      pen: (label) => (this.pen = label),
      everyLead: () => (this.everyLead = !this.everyLead),
      zoom: (factor) => this.zoom(factor),
      relabel: (label) => this.edit("relabel", this.setup.labels[label].name),
      confirm: () => this.edit("confirm"),
      remove: () => this.edit("delete"),
      undo: () => this.edit("undo"),
      redo: () => this.edit("redo"),
      save: () => this.edit("save"),
      copy: () => this.edit("copy"),
      done: () => this.focus(),
    });
    const { root, leads, overview, time } = this.ui;
    root.onkeydown = (event) => this.onKey(event);
    leads.onpointerdown = (event) => this.onPress(event);
    leads.onpointermove = (event) => this.onDrag(event);
    leads.onpointerup = () => this.onRelease();
    leads.onpointercancel = () => (this.drag = null);
    leads.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    overview.onpointerdown = overview.onpointermove = (event) => this.onOverview(event);
    time.onfocus = () => time.select();
    // JupyterLab names its theme on the body, and a canvas does not follow the style sheet.
    this.themes = new MutationObserver(() => this.update());
    this.themes.observe(document.body, { attributes: true });
    this.resizes = new ResizeObserver(() => this.update());
    this.resizes.observe(leads);
    host.append(root);
  }

  close() {
    this.themes.disconnect();
    this.resizes.disconnect();
    cancelAnimationFrame(this.frame);
    this.link.close();
  }

  get layout() {
    return new Layout(this.ui.leads, this.setup, this.view);
  }

  get selected() {
    return this.link.marks.find((mark) => mark.id === this.selectedId);
  }

  focus() {
    this.ui.leads.focus({ preventScroll: true });
    this.update();
  }

  show(start, span = this.view.span) {
    this.view = { start: clamp(start, 0, this.setup.duration - span), span };
  }

  /** Zoom about a point of the view, from 0 at its left to 1 at its right. */
  zoom(factor, anchor = 0.5) {
    const { start, span } = this.view;
    const next = clamp(span * factor, FEWEST_SAMPLES / this.setup.fs, this.setup.duration);
    this.show(start + anchor * (span - next), next);
  }

  edit(action, ...args) {
    this.error = "";
    // The next key may come before the answer, and what a digit does depends on the selection.
    if (["add", "step", "undo", "redo"].includes(action)) this.selectedId ??= PENDING;
    if (action === "delete" && !this.setup.tiles) this.selectedId = null;
    this.link.edit(action, ...args);
  }

  select(id) {
    this.selectedId = id;
    this.edit("select", id);
  }

  add(onset, offset) {
    const lead = this.everyLead ? "" : this.setup.leads[this.lane];
    this.edit("add", this.setup.labels[this.pen].name, onset, offset, lead);
  }

  onReply(reply, cursor) {
    if (reply?.error && reply.action !== "save") this.error = reply.error;
    if (reply?.note) setText(this.ui.note, reply.note);
    if (this.link.status && !this.link.editing) this.selectedId = this.link.status.selected;
    // What the keyboard selects, or undo changes, may lie outside the view.
    if (cursor && ["step", "undo", "redo"].includes(reply.action)) {
      const [first, last] = extent(cursor);
      const { start, span } = this.view;
      const isHidden = last <= start || first >= start + span;
      const isCut = last - first < span / 2 && (first < start || last > start + span);
      if (isHidden || isCut) this.show(first - span / 2);
      if (cursor.lane >= 0) this.lane = cursor.lane;
    }
    this.update();
  }

  onKey(event) {
    event.stopPropagation();
    const isCommand = event.ctrlKey || event.metaKey;
    if (event.target === this.ui.time && !(isCommand && event.key === "s")) {
      if (event.key === "Enter") this.goTo(this.ui.time.value);
      return;
    }
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const action = (isCommand ? this.commands(event) : this.shortcuts(event))[key];
    if (!action || event.altKey) return;
    event.preventDefault();
    // A drag has a mark in hand, which no key may change under it.
    if (!this.drag) action();
    else if (key === "Escape") this.drag = null;
    this.update();
  }

  commands({ shiftKey }) {
    return {
      z: () => this.edit(shiftKey ? "redo" : "undo"),
      y: () => this.edit("redo"),
      s: () => this.edit("save"),
    };
  }

  shortcuts({ shiftKey }) {
    const { fs, duration, leads, labels, points, everyLead } = this.setup;
    const { start, span } = this.view;
    const pixel = Math.max(1, Math.round((span * fs) / this.ui.leads.clientWidth)) / fs;
    const sideways = (sign) => () =>
      shiftKey ? this.edit("move", sign * pixel) : this.show(start + (sign * span) / 10);
    const nudge = (edge, sign) => () => this.edit("nudge", edge, sign * pixel * (shiftKey ? 10 : 1));
    // With a key held down, the selection runs ahead of the view.
    const reach = this.link.editing ? duration : 0;
    const step = (forward, grave = false) => () =>
      this.edit("step", forward, leads[this.lane], start - reach, start + span + reach, grave);
    const changeLane = (by) => () => {
      this.lane = clamp(this.lane + by, 0, leads.length - 1);
      this.select(null);
    };
    const label = ({ name }, n) => () => {
      if (this.selectedId === null) this.pen = n;
      else this.edit("relabel", name);
    };
    const cycle = (by) => () => {
      if (this.selectedId === null) this.pen = (this.pen + by + labels.length) % labels.length;
      else this.edit("cycle", by);
    };
    const confirm = (name) => {
      this.edit("confirm", name);
      step(true)();
    };
    const type = ({ name }, n) => () => (this.selectedId === null ? (this.pen = n) : confirm(name));
    const length = labels[this.pen].seconds ?? (this.setup.exclusive ? span / 5 : span);
    const add = () => this.add(start + (span - length) / 2, start + (span + length) / 2);
    const ofStretches = {
      n: add,
      a: nudge("onset", -1),
      s: nudge("onset", 1),
      d: nudge("offset", -1),
      f: nudge("offset", 1),
    };
    const ofPoints = { a: add, ...Object.fromEntries(labels.map((each, n) => [each.key, type(each, n)])) };
    return {
      ArrowLeft: sideways(-1),
      ArrowRight: sideways(1),
      ArrowUp: changeLane(-1),
      ArrowDown: changeLane(1),
      PageUp: () => this.show(start - span),
      PageDown: () => this.show(start + span),
      Home: () => this.show(0),
      End: () => this.show(duration),
      "+": () => this.zoom(0.5),
      "=": () => this.zoom(0.5),
      "-": () => this.zoom(2),
      g: () => (this.gain = clamp(this.gain * (shiftKey ? 2 / 3 : 1.5), 0.01, 100)),
      ",": step(false),
      ".": step(true),
      Escape: () => this.select(null),
      j: step(false, true),
      k: step(true, true),
      c: () => this.selectedId !== null && confirm(null),
      r: cycle(shiftKey ? -1 : 1),
      l: () => (this.everyLead = everyLead || (!this.everyLead && leads.length > 1)),
      ...(points ? ofPoints : ofStretches),
      Delete: () => this.edit("delete"),
      Backspace: () => this.edit("delete"),
      ...Object.fromEntries(labels.slice(0, DIGIT_KEYS).map((each, n) => [n + 1, label(each, n)])),
    };
  }

  goTo(text) {
    const time = parseClock(text);
    const isInside = time <= this.setup.duration;
    this.error = isInside ? "" : `No time "${text}"; give h:mm:ss up to ${clock(this.setup.duration)}`;
    if (!isInside) return this.update();
    this.show(time);
    this.focus();
  }

  /** What a drag from here would do. Only the selected mark is edited, so panning is safe. */
  gestureAt({ offsetX: x, offsetY: y, shiftKey }) {
    if (shiftKey) return "add";
    const { layout, selected } = this;
    const lane = layout.lane(y);
    const elsewhere = this.drawing ? "add" : "pan";
    if (!selected || (selected.lane >= 0 && selected.lane !== lane)) return elsewhere;
    const { left, right, top, bottom } = layout.box(selected, lane);
    if (y < top || y > bottom || x < left - GRIP_PX || x > right + GRIP_PX) return elsewhere;
    if (this.setup.points) return "move";
    const grip = Math.min(GRIP_PX, (right - left) / 4);
    if (x <= left + grip) return "onset";
    if (x >= right - grip) return "offset";
    return !this.setup.tiles && left >= 0 && right <= layout.width ? "move" : elsewhere;
  }

  /** The narrowest mark under the pointer, so that a P wave within a T wave can be reached. */
  markAt(x, y) {
    const { layout } = this;
    const lane = layout.lane(y);
    const boxes = this.link.marks
      .filter((mark) => mark.lane === lane || mark.lane < 0)
      .map((mark) => ({ mark, ...layout.box(mark, lane) }))
      .filter((box) => y >= box.top && y <= box.bottom && x >= box.left - 2 && x <= box.right + 2);
    return boxes.sort((a, b) => a.right - a.left - (b.right - b.left))[0]?.mark;
  }

  onPress(event) {
    if (event.button !== 0) return;
    // Or the notebook would take the focus, and Shift would select cells.
    event.preventDefault();
    this.ui.leads.setPointerCapture(event.pointerId);
    const { offsetX: x, offsetY: y } = event;
    const [from, mark] = [this.layout.time(x), this.selected];
    this.lane = this.layout.lane(y);
    this.drag = { gesture: this.gestureAt(event), x, y, from, to: from, mark, hasMoved: false };
    this.focus();
  }

  onDrag(event) {
    const { drag, layout } = this;
    this.ui.leads.style.cursor = CURSORS[drag?.gesture ?? this.gestureAt(event)];
    if (!drag) return;
    drag.hasMoved ||= Math.abs(event.offsetX - drag.x) >= CLICK_PX;
    if (!drag.hasMoved) return;
    drag.to = layout.time(event.offsetX);
    if (drag.gesture === "pan") this.show(this.view.start + drag.from - drag.to);
    this.update();
  }

  onRelease() {
    const { drag } = this;
    if (!drag) return;
    const addsPoint = this.setup.points && drag.gesture === "add";
    if (!drag.hasMoved) {
      const mark = this.markAt(drag.x, drag.y);
      if (addsPoint && !mark) this.add(drag.to, drag.to);
      else this.select(mark?.id ?? null);
    } else if (drag.gesture !== "pan") {
      // The kernel's answer replaces these, but the mark must not jump back until it comes.
      const { marks, selected } = this.withDrag();
      this.link.marks = marks;
      this.selectedId = selected.id;
      if (drag.gesture === "add") this.add(addsPoint ? drag.to : drag.from, drag.to);
      else if (drag.gesture === "move") this.edit("move", drag.to - drag.from);
      else this.edit("resize", drag.gesture, selected[drag.gesture]);
    }
    this.drag = null;
    this.update();
  }

  /** The marks as they would be if the pointer were released now. */
  withDrag() {
    const { marks } = this.link;
    if (!this.drag?.hasMoved || this.drag.gesture === "pan") return { marks, selected: this.selected };
    const { gesture, from, to, mark } = this.drag;
    const selected = { ...mark, fromModel: 0 };
    if (gesture === "add") {
      const [onset, offset] = [Math.min(from, to), Math.max(from, to)];
      const lane = this.everyLead ? -1 : this.lane;
      Object.assign(selected, { id: PENDING, lane, label: this.pen, onset, peak: NaN, offset });
      if (this.setup.points) Object.assign(selected, { onset: NaN, peak: to, offset: NaN });
    } else if (gesture === "move") {
      for (const time of ["onset", "peak", "offset"]) selected[time] += to - from;
    } else {
      const [first, last] = extent(mark);
      selected[gesture] = gesture === "onset" ? Math.min(to, last) : Math.max(to, first);
      if (selected.peak < selected.onset || selected.peak > selected.offset) selected.peak = NaN;
    }
    return { marks: [...marks.filter(({ id }) => id !== selected.id), selected], selected };
  }

  onWheel(event) {
    const isSideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    // Until the widget is clicked, the wheel goes on scrolling the notebook.
    if (!isSideways && !event.ctrlKey && document.activeElement !== this.ui.leads) return;
    event.preventDefault();
    const { width } = this.layout;
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    const pixels = unit * (isSideways ? event.deltaX || event.deltaY : event.deltaY);
    if (isSideways) this.show(this.layout.time(pixels));
    else this.zoom(2 ** (pixels / 240), event.offsetX / width);
    this.update();
  }

  onOverview(event) {
    const { overview } = this.ui;
    if (event.type === "pointerdown" && event.button === 0) {
      event.preventDefault();
      overview.setPointerCapture(event.pointerId);
    }
    if (!overview.hasPointerCapture(event.pointerId)) return;
    this.show((event.offsetX / overview.clientWidth) * this.setup.duration - this.view.span / 2);
    this.focus();
  }

  update() {
    this.ui.root.ariaBusy = true;
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      if (this.ui.leads.clientWidth) return this.paint();
      // Hidden. A new observation reports its return, even if that comes within this frame.
      this.resizes.disconnect();
      this.resizes.observe(this.ui.leads);
    });
  }

  paint() {
    const { ui, link, setup, view, lane, gain, layout } = this;
    const { marks, selected } = this.withDrag();
    link.follow(view, layout.width);
    drawLeads(ui.leads, layout, link, { marks, selected, lane, gain });
    drawOverview(ui.overview, setup, link, view, lane);

    const { unsaved, canUndo, canRedo, saveError } = link.status ?? {};
    const state = !link.status ? "Loading" : unsaved ? "● Unsaved" : "Saved";
    setText(ui.state, link.stalled ? "Waiting for the kernel" : state);
    ui.state.classList.toggle("ecgjax-unsaved", Boolean(unsaved || link.stalled));
    setText(ui.selection, selected ? describe(selected, setup) : "Click a mark to edit it");
    setText(ui.error, this.error || (saveError ? `Not saved. ${saveError}` : ""));
    ui.problem.hidden = !ui.error.textContent;
    ui.copy.hidden = !saveError;
    if (document.activeElement !== ui.time) ui.time.value = clock(view.start, 1);
    ui.draw.ariaPressed = this.drawing;
    ui.everyLead.ariaPressed = this.everyLead;
    ui.pens.forEach((button, n) => (button.ariaPressed = n === this.pen));
    for (const button of [...ui.relabels, ui.confirm, ui.remove]) button.disabled = !selected;
    ui.undo.disabled = !canUndo;
    ui.redo.disabled = !canRedo;
    Object.assign(ui.leads.dataset, view);
    ui.root.ariaBusy = link.busy;
  }
}

export default {
  render({ model, el }) {
    const view = new View(model, el);
    return () => view.close();
  },
};
