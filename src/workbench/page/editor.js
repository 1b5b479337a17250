// The editor is a transparent text area over a coloured copy of its text. The copy also has the line numbers, the RMRs
// of each line, and the marks. The colours and the errors come from the server.
const editor = {
  /** The coloured pieces of each text of a line, as of the latest check. */
  colours: new Map(),
  /** The error of the latest check, if it is in this text. */
  error: null,
  /** The RMRs by line on each machine, or none if they are not known for the present text. */
  costs: [],
  /** The number of the line that the selected move is at, and the names of the processes that are at each line. */
  currentLine: null,
  processesAt: new Map(),
};

function drawLine(row, line, number) {
  const costs = editor.costs.map(({ lines, is_loop }) => {
    const paid = lines.find((it) => it.own_line === number);
    return paid ? `${paid.rmrs}${is_loop ? "↻" : ""}` : "";
  });
  const error = editor.error?.place.line === number ? editor.error : null;
  const pieces = editor.colours.get(line) ?? [[line, null]];
  const processes = editor.processesAt.get(number);
  const isCurrent = editor.currentLine === number;
  // Most lines are the same after a key is pressed, and are left as they are.
  const content = JSON.stringify([pieces, costs, error, processes, isCurrent]);
  if (row.content === content) return;
  row.content = content;
  row.className = `line${isCurrent ? " current" : ""}${error ? " wrong" : ""}`;
  row.replaceChildren();
  const margin = add(row, "span", "margin");
  costs.forEach((cost, column) => add(margin, "span", "cost", cost).addEventListener("click", () => cost && editor.costs[column].open()));
  add(margin, "span", "number", number);
  const code = add(row, "span", "code");
  for (const [text, className] of pieces) add(code, "span", className, text);
  if (processes) add(row, "span", "processes", `◂ ${processes.join(" ")}`);
  if (error) drawError(row, code, [...line], error);
}

function drawError(row, code, characters, { message, place }) {
  const [start, end] = place.columns;
  const underline = add(code, "span", "underline", characters.slice(0, start).join(""));
  add(underline, "u", "", characters.slice(start, end).join("") || " ");
  add(row, "span", "message", message);
}

function drawEditor() {
  const [rows, lines] = [byId("lines"), state.text.split("\n")];
  if (!rows.firstChild) add(rows, "div", "line heading");
  while (rows.children.length > lines.length + 1) rows.lastChild.remove();
  while (rows.children.length < lines.length + 1) add(rows, "div");
  [...rows.children].slice(1).forEach((row, index) => drawLine(row, lines[index], index + 1));

  // The margin keeps its width while the figures are unknown, so that the text does not move as one types.
  byId("editor").style.setProperty("--columns", state.machines.length);
  rows.firstChild.replaceChildren();
  const margin = add(rows.firstChild, "span", "margin");
  state.machines.forEach((machine, index) => (add(margin, "span", "cost", machine.length > 4 ? `(${index + 1})` : machine).title = machine));
  add(margin, "span", "number");
  add(rows.firstChild, "span", "code", state.file_name);
}

/** Shows the RMRs of the worst cases beside the lines, and those of the lines of other files below the editor. */
function showCostsByLine(costs) {
  editor.costs = costs;
  drawEditor();
  const about = byId("about-lines");
  about.replaceChildren();
  if (!costs.some(({ lines }) => lines.length)) return;
  const numbered = costs.flatMap(({ machine }, index) => (machine.length > 4 ? [` (${index + 1}) is ${machine}.`] : []));
  const loops = costs.some((cost) => cost.is_loop) ? " ↻ marks one round of a loop that can go on for ever." : "";
  add(about, "p", "note", `The margin has the RMRs that the worst passage pays at each line.${loops}${numbered.join("")}`);
  const elsewhere = new Map(costs.flatMap(({ lines }) => lines.filter((line) => line.own_line === null).map((line) => [line.label, line.source])));
  if (!elsewhere.size) return;
  const table = add(add(about, "div", "scroll"), "table");
  addRow(table, "th", [...costs.map((cost) => cost.machine), "in other files", ""]);
  for (const [label, source] of elsewhere) {
    const rmrs = ({ lines, is_loop }) => lines.filter((line) => line.label === label).map((line) => line.rmrs + (is_loop ? "↻" : "")).join("");
    add(addRow(table, "td", [...costs.map(rmrs), label]).insertCell(), "code", "", source);
  }
}

function addRow(parent, tag, texts) {
  const row = add(parent, "tr");
  for (const text of texts) add(row, tag, "", text);
  return row;
}

function markCurrentLine(number) {
  editor.currentLine = number ?? null;
  drawEditor();
  // Only the editor scrolls to the line. On a narrow screen, scrolling the page would hide the viewer.
  const [row, box] = [byId("lines").children[number], byId("editor")];
  if (row && (row.offsetTop < box.scrollTop || row.offsetTop + row.offsetHeight > box.scrollTop + box.clientHeight)) {
    box.scrollTop = row.offsetTop - box.clientHeight / 2;
  }
}

function showCheck({ colours, error, warnings }) {
  if (colours) editor.colours = new Map(colours.map((pieces) => [pieces.map(([text]) => text).join(""), pieces]));
  editor.error = error?.place?.file === state.file_name ? error : null;
  drawEditor();
  byId("problem").hidden = !error;
  const place = error?.place ? `${error.place.file}:${error.place.line}: ` : "";
  byId("problem").replaceChildren(error ? place + error.message : "");
  if (error?.hint) add(byId("problem"), "span", "hint", error.hint);
  byId("warnings").replaceChildren();
  for (const warning of warnings ?? []) add(byId("warnings"), "p", "note", warning);
}

// A new line begins with the indentation of the line before. Tab is left to move the focus.
byId("text").addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.isComposing) return;
  const before = event.target.value.slice(0, event.target.selectionStart);
  const indentation = before.slice(before.lastIndexOf("\n") + 1).match(/^[ \t]*/)[0];
  if (indentation && document.execCommand("insertText", false, `\n${indentation}`)) event.preventDefault();
});
