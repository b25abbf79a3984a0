// The page's elements. Text goes in as text nodes or properties only, never as HTML.

const DIGIT_KEYS = 9;

/** Rows of what can be done with this kind of marks, and how. */
function help({ labels, points, tiles, everyLead }) {
  const digits = `1 to ${Math.min(labels.length, DIGIT_KEYS)}`;
  const letters = labels.map(({ key }) => key.toUpperCase()).join(" ");
  const leads = everyLead ? "" : "; L switches every lead on and off";
  return [
    ["Scroll", "drag, ← →, Page Up and Down, Home, End, or click the overview"],
    ["Zoom", "wheel, + −"],
    ["Taller, lower", "G, Shift+G"],
    ["Choose the lead", "click, ↑ ↓"],
    ["Select", "click; , and . for the previous and next; Esc for none"],
    points && ["Find", "J and K for the previous and next S or V beat"],
    tiles && ["Find", "J and K for the previous and next episode that is not a sinus rhythm"],
    points && ["Type, and go on", letters],
    ["Confirm, and go on", "C"],
    ["Add", `${points ? "Shift+click; A" : "Shift+drag; N"} at the middle of the view${leads}`],
    !tiles && ["Move", "drag the selected mark, Shift+← →"],
    !points && ["Resize", "drag an edge of the selected mark; A S the onset, D F the offset; Shift for ×10"],
    ["Label", `${digits}, or R and Shift+R in turn: of the selected mark, or with none selected, of new marks`],
    [tiles ? "Make uncertain" : "Delete", "Delete, Backspace"],
    ["Undo, redo, save", "Ctrl+Z, Ctrl+Shift+Z, Ctrl+S"],
  ].filter(Boolean);
}

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function setText(node, text) {
  // A screen reader announces each write to a live region, changed or not.
  if (node.textContent !== text) node.textContent = text;
}

/** The widget's elements by name. `on` has the function that each control calls. */
function buildControls(setup, on) {
  const ui = {};
  const button = (text, title, action) =>
    element("button", { type: "button", title, onclick: () => (action(), on.done()) }, text);
  const labelButtons = (verb, action) =>
    setup.labels.map(({ text, meaning, colour, key }, n) => {
      const shortcut = key ? ` (${key.toUpperCase()})` : n < DIGIT_KEYS ? ` (${n + 1})` : "";
      const node = button(text, meaning + shortcut, () => action(n));
      node.ariaLabel = `${verb} ${text}`;
      node.style.boxShadow = `inset 0 -3px ${colour}`;
      return node;
    });
  const group = (...children) => element("span", { className: "ecgjax-group" }, ...children);
  const row = (...children) => element("div", { className: "ecgjax-row" }, ...children);

  ui.time = element("input", { ariaLabel: "Go to", title: "Go to h:mm:ss, or seconds", size: 10 });
  const drawing = setup.points ? "A click adds a beat, as Shift+click" : "Dragging adds a mark, as Shift+drag";
  ui.draw = button("Draw", `${drawing} does`, on.draw);
  ui.pens = labelButtons("New marks are", on.pen);
  ui.everyLead = button("Every lead", "New marks apply to every lead (L)", on.everyLead);
  ui.everyLead.hidden = setup.everyLead || setup.leads.length === 1;
  ui.undo = button("Undo", "Ctrl+Z", on.undo);
  ui.redo = button("Redo", "Ctrl+Shift+Z", on.redo);
  ui.state = element("span", { className: "ecgjax-state", role: "status" });
  ui.leads = element("canvas", { className: "ecgjax-leads", tabIndex: 0, role: "application" });
  ui.leads.ariaLabel = `${setup.kind} of ${setup.name}, leads ${setup.leads.join(", ")}`;
  ui.leads.style.height = `${setup.leads.length * clamp(360 / setup.leads.length, 56, 200) + AXIS_PX}px`;
  ui.overview = element("canvas", { className: "ecgjax-overview", title: "The whole recording" });
  ui.selection = element("span", { className: "ecgjax-selection", role: "status" });
  ui.relabels = labelButtons("Relabel as", on.relabel);
  ui.confirm = button("Confirm", "The selected mark is right as it is (C)", on.confirm);
  ui.remove = button("Delete", "Delete the selected mark", on.remove);
  ui.remove.hidden = setup.tiles;
  ui.note = element("span", { className: "ecgjax-note" }, setup.note);
  ui.error = element("span", { role: "alert" });
  ui.copy = button("Save a copy", "Write these marks to a new file", on.copy);
  ui.problem = element("div", { className: "ecgjax-row ecgjax-problem", hidden: true }, ui.error, ui.copy);
  const keys = help(setup).flatMap(([what, how]) => [element("dt", {}, what), element("dd", {}, how)]);

  ui.root = element(
    "div",
    { className: "ecgjax-annotator" },
    row(
      group(element("b", {}, setup.name), ui.time),
      group(
        button("−", "Zoom out (−)", () => on.zoom(2)),
        button("+", "Zoom in (+)", () => on.zoom(0.5)),
        button("All", "Show the whole recording", () => on.zoom(Infinity)),
      ),
      group(ui.draw, ...ui.pens, ui.everyLead),
      group(ui.undo, ui.redo, button("Save", `${setup.file} (Ctrl+S)`, on.save), ui.state),
    ),
    ui.leads,
    ui.overview,
    row(group("Selected:", ...ui.relabels, ui.confirm, ui.remove), ui.selection, ui.note),
    ui.problem,
    element("details", {}, element("summary", {}, "Mouse and keys"), element("dl", {}, ...keys)),
  );
  // Without this, D D would delete the cell and Z would undo in the notebook.
  ui.root.dataset.lmSuppressShortcuts = "true";
  return ui;
}

/** Seconds from h:mm:ss, mm:ss or a plain number; NaN for anything else. */
function parseClock(text) {
  if (!/^(\d+:){0,2}\d+([.,]\d*)?$/.test(text.trim())) return NaN;
  return text.replace(",", ".").split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
}

function describe(mark, { labels, leads, points }) {
  const length = mark.offset - mark.onset;
  const lasts = length < 2 ? `${Math.round(1000 * length)} ms` : `${length.toFixed(1)} s`;
  return [
    `${labels[mark.label].text} in ${leads[mark.lane] ?? "every lead"}`,
    points ? clock(mark.peak, 3) : `${clock(mark.onset, 3)} to ${clock(mark.offset, 3)}`,
    ...(Number.isNaN(length) ? [] : [lasts]),
    mark.fromModel ? "model-labelled" : "by a person",
  ].join(" · ");
}
