// Lets the user be the scheduler. The server plays the whole schedule again after each move, and offers the next moves.
/** The server's answer about the present schedule, or null while there is none. */
let played = null;
let playRequests = 0;
/** The revision for which the schedule was last played. */
let playedRevision = 0;

async function replaySchedule() {
  const request = ++playRequests;
  playedRevision = revision;
  played = null;
  byId("play").setAttribute("aria-busy", true);
  const answer = await ask("play", { machines: [state.play_machine], schedule: state.schedule });
  if (!answer || request !== playRequests || state.view !== "play") return;
  // An earlier request that reached the server late has cancelled this one.
  if (answer.cancelled) return replaySchedule();
  byId("play").setAttribute("aria-busy", false);
  played = answer.error ? null : answer;
  drawPlay(answer);
}

function setSchedule(schedule) {
  state.schedule = schedule;
  saveState();
  replaySchedule();
}

/** Empties the view, which is about an earlier text. */
function outdatePlay() {
  played = null;
  editor.processesAt = new Map();
  byId("play-state").replaceChildren();
}

function drawPlay(answer) {
  const focusedRow = document.activeElement.closest("#play-state tr")?.rowIndex;
  outdatePlay();
  const box = byId("play-state");
  byId("viewer").hidden = Boolean(answer.error);
  if (answer.error) return void add(box, "p", "headline unsure", `The schedule cannot be played: ${answer.error.message}`);
  played = answer;

  const table = add(add(box, "div", "scroll whole"), "table");
  addRow(table, "th", ["", "next move", "is at", "RMRs in this passage", "RMRs in all", ...(state.stalls ? ["stalls in all"] : [])]);
  for (const process of answer.processes) drawProcess(table, process);
  addRow(table, "th", ["total", "", "", "", answer.total]).lastChild.id = "total-rmrs";
  if (answer.violation) add(box, "p", "headline bad", `On the simulator, ${answer.violation}.`).role = "alert";
  if (answer.refusal) add(box, "p", "headline unsure", `Only ${answer.played} of the schedule's moves can be played: ${answer.refusal}.`);
  // The buttons have been replaced, so the focus goes to the next move of the same process.
  if (focusedRow !== undefined) (table.rows[focusedRow]?.querySelector("button") ?? byId("undo")).focus({ preventScroll: true });

  showHistories([answer.history.viewer], 0, answer.played - 1);
  byId("timeline").scrollTop = byId("timeline").scrollHeight;
}

function drawProcess(table, { name, section, own_line, source, latest_rmrs, rmrs, stalls, offers }) {
  const row = addRow(table, "th", [name]);
  const buttons = add(row, "td", "offers");
  for (const { move, label } of offers) {
    const button = add(buttons, "button", "", label);
    button.ariaLabel = `${name}: ${label}`;
    // A click that comes before the answer to the previous move is about an earlier state, and is ignored.
    button.addEventListener("click", () => played && setSchedule([...state.schedule.slice(0, played.played), move]));
  }
  const place = add(row, "td", "place");
  add(place, "span", `in-${section}`, section);
  if (source) add(place, "code", "", source);
  for (const figure of [latest_rmrs, rmrs, ...(state.stalls ? [stalls] : [])]) add(row, "td", "", figure);
  if (own_line) editor.processesAt.set(own_line, [...(editor.processesAt.get(own_line) ?? []), name]);
}

byId("undo").addEventListener("click", () => setSchedule(state.schedule.slice(0, played?.played).slice(0, -1)));
byId("restart").addEventListener("click", () => setSchedule([]));
byId("cut").addEventListener("click", () => played && setSchedule(state.schedule.slice(0, opened.count)));
byId("download-play").addEventListener("click", () => played && downloadWitness(played.history.witness));
byId("play-machine").addEventListener("change", (event) => {
  state.play_machine = event.target.value;
  setSchedule(state.schedule);
});
