// Shows the answers of the server, and opens their histories in the viewer.
const SECTIONS = ["verify", "every_n", "plot"];
/** The histories of the present answers, the one that is open, and the number of its moves up to the selected one. */
const opened = { histories: [], index: 0, count: 0 };

const bodyOf = (section) => byId(section).lastElementChild;

/** Marks every answer as being about an earlier text, and forgets its histories. */
function outdateAnswers() {
  for (const section of SECTIONS) {
    byId(section).classList.add("outdated");
    bodyOf(section).inert = true;
  }
  Object.assign(opened, { histories: [], index: 0 });
  showCostsByLine([]);
}

function clearAnswers() {
  for (const section of SECTIONS) {
    byId(section).classList.remove("outdated");
    bodyOf(section).replaceChildren();
  }
}

function showAnswer(section, answer) {
  const body = bodyOf(section);
  body.replaceChildren();
  body.inert = false;
  byId(section).classList.remove("outdated");
  if (answer.error) add(body, "p", "headline unsure", `There is no answer: ${answer.error.message}`);
  else if (answer.svg) drawPlot(body, answer);
  else drawSheet(body, answer, section);
  for (const note of answer.notes ?? []) add(body, "p", "note", note);
  drawView();
}

function drawPlot(body, { svg, title }) {
  // An image cannot run a script or load anything, whatever text it has.
  Object.assign(add(add(body, "div", "scroll"), "img"), { src: `data:image/svg+xml,${encodeURIComponent(svg)}`, alt: title });
}

function drawSheet(body, { heading, rows }, section) {
  add(body, "p", "note", heading);
  const table = add(body, "table", "sheet");
  for (const row of rows) if (row.history) opened.histories.push(row.history);
  const sample = rows.findLast((row) => row.history && row.is_claimed === null)?.history;
  for (const row of rows.filter((row) => row.kind !== "not_applicable" || row.is_claimed)) {
    const line = add(table, "tr", `${row.kind}${row.is_claimed === false ? " unclaimed" : ""}`);
    const subject = add(line, "th", "", row.subject);
    if (row.is_claimed === false) add(subject, "span", "note", " not claimed");
    const history = row.history ?? (row.kind === "holds" ? sample : null);
    const answer = add(add(line, "td"), history ? "button" : "span", "answer", row.answer);
    const note = row.history ? "" : `No history violates ${row.subject}. This is a sample history, the most expensive that was found.`;
    if (history) answer.addEventListener("click", () => openHistory(history, note));
    add(line, "td", "note", row.remark);
  }
  if (section !== "verify") return;
  const costOn = (machine) => {
    const row = rows.find((row) => row.by_line?.machine === machine);
    return { machine, lines: [], ...row?.by_line, open: () => openHistory(row.history, "") };
  };
  showCostsByLine(state.machines.map(costOn));
}

function openHistory(history, note) {
  opened.index = opened.histories.indexOf(history);
  setView("history");
  byId("history-note").textContent = note;
  byId("timeline").focus();
}

function drawHistory() {
  byId("history-note").textContent = "";
  opened.count = 0;
  listHistories();
}

/** Gives the viewer every history so far, and keeps the move that is selected. */
function listHistories() {
  showHistories(opened.histories.map((history) => history.viewer), opened.index, opened.count - opened.histories[opened.index].viewer.skipped - 1);
}

byId("history").addEventListener("change", () => {
  opened.index = byId("history").selectedIndex;
  byId("history-note").textContent = "";
});
byId("viewer").addEventListener("move", ({ detail }) => {
  opened.count = detail.count;
  markCurrentLine(detail.line);
});
byId("download-history").addEventListener("click", () => downloadWitness(opened.histories[opened.index].witness));
byId("take-over").addEventListener("click", () => {
  const witness = JSON.parse(opened.histories[opened.index].witness);
  const schedule = [...witness.schedule, ...witness.loop].slice(0, opened.count);
  const hasOtherSize = witness.n !== state.n;
  Object.assign(state, { schedule, n: witness.n, play_machine: witness.machine.name });
  drawSettings();
  if (hasOtherSize) revise();
  setView("play");
  byId("undo").focus();
});
