// The state of the workbench, which the URL's fragment keeps, and the requests that ask the server about it.
const given = JSON.parse(document.body.dataset.workbench);
const builtinLocks = Object.values(given.gallery).flat();

const DEFAULTS = {
  file_name: `${given.example}.lock`,
  text: builtinLocks.find((lock) => lock.name === given.example).text,
  n: 3,
  machines: ["dsm", "cc"],
  memory: "sc",
  params: {},
  crashes: "",
  stalls: false,
  view: "answers",
  play_machine: "cc",
  schedule: [],
  // The digest of the followed file when its text was last put in the editor.
  file_digest: "",
};

/** Reads the fragment. A field that is missing, or that has the wrong type, gets its default. */
function stateInFragment() {
  const read = structuredClone(DEFAULTS);
  try {
    const saved = JSON.parse(decodeURIComponent(location.hash.slice(1)));
    const typeOf = (value) => Object.prototype.toString.call(value);
    for (const key of Object.keys(read)) if (typeOf(saved[key]) === typeOf(read[key])) read[key] = saved[key];
  } catch {
    // The page was opened with no fragment, or with one that was cut short.
  }
  return read;
}

let state = stateInFragment();
let timerOfSaving;

/** Writes the fragment. With `isNewEntry`, the browser's Back button leads to the state before. */
function saveState(isNewEntry = false) {
  const write = (method) => history[method](null, "", `#${encodeURIComponent(JSON.stringify(state))}`);
  // Browsers drop or refuse writes that come too often, so the last one is repeated after a pause.
  clearTimeout(timerOfSaving);
  timerOfSaving = setTimeout(() => write("replaceState"), 1000);
  try {
    write(isNewEntry ? "pushState" : "replaceState");
  } catch {
    // The repeated write makes up for this one.
  }
}

const randomNumber = () => Math.floor(Math.random() * 2 ** 48);
const pageNumber = randomNumber();
/** The number of changes so far to the lock and the settings. An answer counts only if this has not changed since. */
let revision = 0;

async function post(request) {
  try {
    const response = await fetch(`ask${location.search}`, { method: "POST", body: JSON.stringify(request), keepalive: request.question === "nothing" });
    return response.ok ? await response.json() : { error: { message: await response.text() } };
  } catch {
    return { error: { message: "the server does not answer. Is `rmrsim serve` still running?" } };
  }
}

/** Asks about the present state, with `changes` to it. Resolves to null if the answer is out of date when it comes. */
async function ask(question, changes = {}) {
  const askedAt = revision;
  const answer = await post({ ...state, schedule: [], ...changes, question, page: pageNumber, revision });
  if (askedAt !== revision) return null;
  return answer.cancelled ? { cancelled: true, error: { message: "the server had too much to do at once; edit the lock to ask again" } } : answer;
}

function download(name, text) {
  const link = Object.assign(document.createElement("a"), { download: name, href: URL.createObjectURL(new Blob([text])) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

const downloadWitness = (text) => download(state.file_name.replace(/(\.lock)?$/, "-witness.json"), text);
