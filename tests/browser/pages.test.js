// Drives the report and the witness viewer in headless Chromium. `.ci/run` shows how to run it.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { browser, folder, rmrsim } from "./support.js";

const HOSTILE = `</script><script>window.pwned=1</script>"'&<img src=x>`;
writeFileSync(join(folder, "<b>x.lock"), `# ${HOSTILE}\n` + rmrsim("show", "mcs"));
writeFileSync(join(folder, "s.toml"), `title = ${JSON.stringify(HOSTILE)}
locks = ["mqfs", "clh"]
schedulers = ["random", "adversary"]
n = [2, 4, 8]
[[variant]]
name = ${JSON.stringify(HOSTILE)}
lock = "<b>x.lock"
[[expect]]
lock = "mqfs"
machine = "cc"
exact = 8
n = 2
`);
rmrsim("run", "s.toml", "--out", "out");
rmrsim("verify", "clh", "--check", "rmr", "--out", "clh");
assert.throws(() => rmrsim("verify", "peterson", "--memory", "tso", "--out", "stale"), { status: 1 });

writeFileSync(join(folder, "all.lock"), `lock all
mode read shared
mode write
claims cs_reentry
shared Owner := nil
recover { if Owner == p and aborting { Owner := nil; abort } }
entry { await Owner == p or compare_and_swap(Owner, nil, p) }
exit { Owner := nil }`);
assert.throws(() => rmrsim("verify", "all.lock", "--machine", "cc", "--check", "cs_reentry", "--out", "all"), { status: 1 });

rmrsim("verify", "ticket-one-line", "-n", "3", "--machine", "two-socket", "--check", "rmr", "--out", "packed");

rmrsim("verify", "mcs", "-n", "3", "--machine", "dsm", "--stalls", "--check", "mutual_exclusion", "--out", "stalls");

/** Saves a lock with an invariant that fails, and the viewer of that as `NAME/witnesses.html`. */
function refute(name, text) {
  writeFileSync(join(folder, `${name}.lock`), `lock ${name}\n${text}`);
  assert.throws(() => rmrsim("verify", `${name}.lock`, "--check", "invariant", "--out", name), { status: 1 });
}

refute("race", `shared Held := false
invariant forall q in 0..N-1:
    not at(q, lost)  # ${HOSTILE}
entry {
    loop {
        either { await not Held } or { }
        if not load_linked(Held) {
            if store_conditional(Held, true) { return }
            lost: await not Held
        }
    }
}
exit { Held := false }`);
refute("at-once", "shared Held := false\ninvariant Held\nentry { await not test_and_set(Held) }\nexit { Held := false }");

/** Runs `check` on a page, which must then have logged no error and fetched nothing. */
async function visit(file, width, check) {
  const page = await browser.newPage({ viewport: { width, height: 800 } });
  const url = pathToFileURL(join(folder, file)).href;
  const trouble = [];
  page.on("console", (message) => message.type() === "error" && trouble.push(message.text()));
  page.on("pageerror", (error) => trouble.push(error.message));
  page.on("request", (request) => request.url() !== url && trouble.push(request.url()));
  await page.goto(url);
  await check(page);
  assert.deepEqual(trouble, []);
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "the page scrolls sideways");
  await page.close();
}

test("the report leads with the answer, and users' text stays text", () => visit("out/report.html", 390, async (page) => {
  assert.equal(await page.textContent("h1"), HOSTILE);
  assert.match(await page.textContent(".headline"), /1 of 1 claim met/);
  assert.equal(await page.evaluate(() => window.pwned ?? document.querySelectorAll("img, b").length), 0);
  assert.ok((await page.locator(".lock").last().textContent()).includes(`# ${HOSTILE}`));
}));

test("a lock can be switched off, and a point shows its value", () => visit("out/report.html", 1280, async (page) => {
  const point = page.locator('[data-tip="mqfs on DSM, N = 8: 5"]');
  await point.hover();
  assert.match(await page.textContent("#tip"), /mqfs on DSM, N = 8: 5/);
  await page.uncheck('#switches [value="mqfs"]');
  assert.equal(await point.isVisible(), false);
  assert.equal(await page.locator('[data-tip="clh on CC, N = 8: 5"]').isVisible(), true);
  await page.check('#switches [value="mqfs"]');
  assert.equal(await point.isVisible(), true);
}));

test("a table sorts, and each lock shows its distribution and its lines", () => visit("out/report.html", 1280, async (page) => {
  const table = page.locator(".sortable").first();
  const firstLock = () => table.locator("tbody td").first().textContent();
  await table.locator("button").nth(1).click();
  assert.equal(await firstLock(), HOSTILE);
  await table.locator("button").nth(1).click();
  assert.equal(await firstLock(), "clh");
  const card = page.locator(".lock").first();
  assert.equal(await card.locator("figure").count(), 2);
  assert.match(await card.locator(".paid").first().textContent(), /^1\.00.*Queue\[mine\]/);
}));

test("the arrow keys step the viewer in the report", () => visit("out/report.html", 1280, async (page) => {
  await page.locator("#timeline").focus();
  await page.keyboard.press("ArrowRight");
  await page.keyboard.press("ArrowDown");
  assert.match(await page.textContent("#position"), /^move 3 of/);
}));

for (const width of [1280, 390]) {
  test(`the viewer shows the loop, the caches and the invalidations at ${width} pixels`, () => visit("clh/witnesses.html", width, async (page) => {
    assert.equal(await page.locator(".loop").count(), 1);
    await page.keyboard.press("End");
    assert.match(await page.textContent(".selected"), /await not Busy\[pred\].*remote, no home/);
    assert.match(await page.textContent("#memory .touched"), /Busy\[\d\]truenone/);
    await page.selectOption("#history", { index: 1 });
    await page.locator(".arrow").waitFor({ state: "attached" });
    await page.locator(".move", { hasText: "invalidated by" }).click();
    assert.match(await page.textContent("#memory .touched"), /false.*●/);
    await page.keyboard.press("ArrowLeft");
    assert.ok((await page.textContent("#memory tbody")).includes("×"));
  }));
}

/** As WCAG defines it, for two colours written `rgb(r, g, b)`. */
function contrast(...colours) {
  const linear = (value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
  const [darker, lighter] = colours.map((colour) => {
    const [red, green, blue] = colour.match(/\d+/g).map((value) => linear(value / 255));
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
  }).sort((a, b) => a - b);
  return lighter / darker;
}

const sourceLines = (card) => card.locator("td.text").evaluateAll((cells) =>
  cells.map((cell) => cell.textContent.slice(cell.firstChild.textContent.length)));

test("a source keeps its text, and each class has a legible colour of its own", () => visit("out/report.html", 1280, async (page) => {
  assert.deepEqual(await sourceLines(page.locator('.lock[data-name="clh"]')), rmrsim("show", "clh").trimEnd().split("\n"));
  const style = (selector, name) => page.locator(selector).first().evaluate((found, name) => getComputedStyle(found)[name], name);
  const classes = ["text", "comment", "quotation", "constant", "keyword", "declaration", "builtin"];
  const colours = await Promise.all(classes.map((name) => style(`.source .${name}`, "color")));
  assert.equal(new Set(colours).size, classes.length);
  const shaded = await style(".source .paid", "backgroundColor");
  for (const colour of colours) assert.ok(contrast(colour, shaded) >= 4.5, colour);
}));

test("a stored source that no longer compiles is still shown", () => {
  const line = `await x && $ "${HOSTILE.replaceAll('"', "")}`;
  rmrsim("run", "--lock", "tas", "-n", "2", "--out", "old");
  const manifest = join(folder, "old/sweep.json");
  writeFileSync(manifest, readFileSync(manifest, "utf8").replace('"lock tas"', JSON.stringify(line)));
  rmrsim("plot", "old/results.csv", "--out", "again");
  return visit("again/report.html", 1280, async (page) => {
    assert.ok((await sourceLines(page.locator(".lock"))).includes(line));
    assert.equal(await page.locator("img").count(), 0);
  });
});

for (const width of [1280, 390]) {
  test(`the viewer shows choices, links and a broken invariant at ${width} pixels`, () => visit("race/witnesses.html", width, async (page) => {
    assert.match(await page.locator(".choice").first().textContent(), /either.*takes branch 2/);
    await page.locator(".move", { hasText: "links to it" }).last().click();
    assert.equal(await page.textContent("#memory .linked"), "p0 p1");
    await page.locator(".move", { hasText: "breaks the link of" }).click();
    assert.equal(await page.textContent("#memory .linked"), "");
    await page.keyboard.press("End");
    const [banner, timeline] = await Promise.all([".broken", "#timeline"].map((part) => page.locator(part).boundingBox()));
    assert.ok(banner.y + banner.height <= timeline.y + timeline.height + 1, "the invariant is out of sight");
    assert.match(await page.textContent(".broken strong"), /the invariant at race.lock:3 is false for q = \d/);
    assert.equal(await page.textContent(".broken code"), `invariant forall q in 0..N-1:\n    not at(q, lost)  # ${HOSTILE}`);
  }));
}

test("an invariant that is false from the start has a history of no moves", () => visit("at-once/witnesses.html", 1280, async (page) => {
  assert.equal(await page.textContent("#position"), "move 0 of 0");
  assert.equal(await page.textContent(".broken code"), "invariant Held");
  assert.match(await page.textContent("#memory tbody"), /Heldfalse/);
}));

for (const width of [1280, 390]) {
  test(`the viewer shows writes that wait, and the read that passed one, at ${width} pixels`, () => visit("stale/witnesses.html", width, async (page) => {
    assert.equal(await page.locator("path.wait").count(), 4);
    assert.equal(await page.locator("path.stale-arrow").count(), 1);
    assert.match(await page.textContent(".move.stale"), /reads Want\[0\] = false.*Want\[0\] := true is still in the buffer of p0/);
    assert.equal(await page.locator("#memory .waiting").count(), 0);
    await page.locator(".move.stale").click();
    assert.deepEqual(await page.locator("#memory .waiting").allTextContents(), ["Want[0] := true\nVictim := 0", "Want[1] := true\nVictim := 1"]);
  }));
}

test("the viewer shows who waits behind whom in a stall queue", () => visit("stalls/witnesses.html", 1280, async (page) => {
  assert.equal(await page.locator("path.wait").count(), await page.locator(".move.issue").count());
  assert.equal(await page.locator("#memory .queued").count(), 0);
  await page.locator(".move.issue", { hasText: "2 stalls, 4 in this passage" }).click();
  assert.match(await page.textContent("#memory .queued"), /^p[12]: Tail\np[12]: Tail\np0: Tail$/);
}));

test("the viewer shows modes and signals, and a crash that empties a cache", () => visit("all/witnesses.html", 1280, async (page) => {
  assert.match(await page.locator(".move").first().textContent(), /in mode/);
  assert.match(await page.textContent(".move.signal"), /signalled to abort/);
  await page.locator(".move.crash").click();
  const afterCrash = await page.textContent("#memory tbody");
  await page.keyboard.press("ArrowLeft");
  assert.notEqual(await page.textContent("#memory tbody"), afterCrash);
}));

test("the viewer shows one copy for a line and for a node", () => visit("packed/witnesses.html", 1280, async (page) => {
  await page.locator(".move", { hasText: "false sharing" }).first().click();
  const rows = await page.locator("#memory tbody tr").evaluateAll((all) => all.map((row) => [...row.cells].slice(2).map((cell) => cell.textContent)));
  assert.deepEqual(rows[0], rows[1]);
  assert.equal(rows[0][1], rows[0][3]);
  assert.match(await page.textContent("#memory"), /node 0: p0 p2; node 1: p1/);
}));

test("the report's first plot comes before its first table", () => visit("out/report.html", 1280, async (page) => {
  const [plot, table] = await Promise.all(["svg.plot", "table"].map((part) => page.locator(part).first().boundingBox()));
  assert.ok(plot.y < table.y);
}));
