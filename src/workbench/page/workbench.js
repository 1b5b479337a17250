// Connects the controls to the state, and asks the server's questions after each change.
/** The searches begin when there has been no change for this many milliseconds. */
const PAUSE = 250;
const FILE_POLL = 500;

/** The name that the text declares, if it can be read. */
let lockName = null;

const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const setStatus = (text) => (byId("status").textContent = text);

/** Starts again after a change to the lock or the settings. With `mayChangeN`, N gives way to what the lock requires. */
async function revise({ isNewEntry = false, mayChangeN = false } = {}) {
  const own = ++revision;
  // A change closes a history, which is that of the lock before.
  if (state.view === "history") state.view = "answers";
  saveState(isNewEntry);
  editor.error = null;
  outdatePlay();
  outdateAnswers();
  drawView(false);
  setStatus("checking…");

  const [check] = await Promise.all([ask("check").then((check) => (check && showCheck(check), check)), sleep(PAUSE)]);
  if (own !== revision) return;
  if (check.params) drawParams(check.params);
  lockName = check.name ?? null;
  byId("play").querySelector(".controls").inert = Boolean(check.error);
  if (check.error && mayChangeN && check.small_size && check.small_size !== state.n) {
    state.n = check.small_size;
    drawSettings();
    return revise();
  }
  if (check.error) {
    clearAnswers();
    return setStatus("the lock or a setting has an error");
  }
  // The user may have begun to play during the pause. Playing the schedule again would then drop their next click.
  if (state.view === "play" && playedRevision !== own) replaySchedule();
  await answerIn("verify", `searching at N = ${state.n}…`);
  if (own === revision) await Promise.all([answerIn("every_n", "proving for every N, and plotting…"), answerIn("plot")]);
  if (own === revision) setStatus("up to date");
}

async function answerIn(section, status) {
  if (status) setStatus(status);
  const answer = await ask(section);
  if (answer) showAnswer(section, answer);
}

/** Shows the chosen view. Without `hasCurrentMoves`, the viewer is hidden, as its moves are those of an earlier text. */
function drawView(hasCurrentMoves = true) {
  const hasHistories = opened.histories.length > 0;
  const view = state.view === "play" || (state.view === "history" && hasHistories) ? state.view : "answers";
  for (const name of ["answers", "history", "play"]) byId(`view-${name}`).ariaPressed = name === view;
  byId("view-history").disabled = !hasHistories;
  const wasHidden = byId("history-tools").hidden;
  [byId("answers").hidden, byId("history-tools").hidden, byId("play").hidden] = [view !== "answers", view !== "history", view !== "play"];
  byId("results").dataset.view = view;
  byId("viewer").hidden = view === "answers" || !hasCurrentMoves || (view === "play" && !played);
  if (byId("viewer").hidden) markCurrentLine(null);
  if (view === "history") wasHidden ? drawHistory() : listHistories();
}

function setView(view) {
  state.view = view;
  saveState();
  outdatePlay();
  byId("history-tools").hidden = true;
  drawView();
  if (view === "play") replaySchedule();
}

function drawSettings() {
  if (byId("text").value !== state.text) byId("text").value = state.text;
  state.text = byId("text").value;
  for (const [id, value] of [["n", state.n], ["memory-model", state.memory], ["crashes", state.crashes], ["play-machine", state.play_machine]]) byId(id).value = value;
  byId("gallery").value = builtinLocks.find(({ name }) => `${name}.lock` === state.file_name)?.name ?? given.example;
  byId("stalls").checked = state.stalls;
  for (const box of byId("machines").querySelectorAll("input")) box.checked = state.machines.includes(box.value);
  byId("chosen-machines").textContent = state.machines.join(", ") || "none";
}

function drawParams(params) {
  const content = JSON.stringify(params);
  if (byId("params").content === content) return;
  byId("params").content = content;
  byId("params").replaceChildren();
  for (const [name, placeholder] of params) {
    const value = Object.hasOwn(state.params, name) ? state.params[name] : "";
    Object.assign(add(add(byId("params"), "label", "", `${name} `), "input"), { name, value, placeholder, size: 7 });
  }
}

function readSettings(event) {
  const params = [...byId("params").querySelectorAll("input")].filter((input) => input.value.trim());
  const { value, checked } = event.target;
  if (byId("machines").contains(event.target)) state.machines = [...state.machines.filter((name) => name !== value), ...(checked ? [value] : [])];
  Object.assign(state, {
    n: byId("n").validity.valid ? Number(byId("n").value) : 0,
    memory: byId("memory-model").value,
    crashes: byId("crashes").value,
    stalls: byId("stalls").checked,
    params: Object.fromEntries(params.map((input) => [input.name, input.value.trim()])),
  });
  byId("chosen-machines").textContent = state.machines.join(", ") || "none";
  revise();
}

/** Replaces the whole state. The browser's Back button leads to the one before. */
function openState(next, options) {
  state = next;
  byId("params").content = null;
  drawSettings();
  revise(options);
}

function openFromGallery(event) {
  event.preventDefault();
  const { name, text } = builtinLocks.find((lock) => lock.name === byId("gallery").value);
  openState({ ...state, file_name: `${name}.lock`, text, params: {}, crashes: "", schedule: [] }, { isNewEntry: true, mayChangeN: true });
}

/** Puts the file in the editor whenever it has been saved, and asks again whenever one of its parts has. */
async function followFile() {
  const request = { question: "file", page: randomNumber(), revision: 0 };
  let last = { digest: state.file_digest };
  for (; ; await sleep(FILE_POLL)) {
    const file = await post(request);
    if (file.cancelled) continue;
    byId("following").textContent = file.error ? `The file cannot be read: ${file.error.message}` : `Following ${file.file_name}. Edits here are not saved to it.`;
    if (file.error) {
      if (!revision) openState(state);
      continue;
    }
    const isFirst = !last.digest;
    if (file.digest !== last.digest) openState({ ...state, file_name: file.file_name, text: file.text, file_digest: file.digest }, { isNewEntry: !isFirst, mayChangeN: isFirst });
    else if (file.digest_of_parts !== last.digest_of_parts) openState(state);
    last = file;
  }
}

function addControls() {
  for (const [label, locks] of Object.entries(given.gallery)) {
    const group = Object.assign(add(byId("gallery"), "optgroup"), { label });
    for (const { name } of locks) add(group, "option", "", name);
  }
  for (const { name, summary } of given.machines) {
    const label = add(byId("machines"), "label");
    Object.assign(add(label, "input"), { type: "checkbox", value: name });
    label.append(` ${name} `);
    add(label, "span", "note", summary);
    add(byId("play-machine"), "option", "", name);
  }
}

addControls();
byId("text").addEventListener("input", (event) => {
  state.text = event.target.value;
  revise();
});
byId("settings").addEventListener("input", readSettings);
byId("settings").addEventListener("submit", (event) => event.preventDefault());
byId("gallery-form").addEventListener("submit", openFromGallery);
byId("download-lock").addEventListener("click", () => download(lockName && !given.has_lock ? `${lockName}.lock` : state.file_name, state.text));
for (const view of ["answers", "history", "play"]) byId(`view-${view}`).addEventListener("click", () => setView(view));
addEventListener("popstate", () => openState({ ...stateInFragment(), file_digest: state.file_digest }));
addEventListener("pagehide", () => post({ question: "nothing", page: pageNumber, revision: ++revision }));
addEventListener("pageshow", (event) => event.persisted && revise());
if (given.has_lock) followFile();
else openState(state);
