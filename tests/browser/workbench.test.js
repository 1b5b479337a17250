// Uses the workbench in headless Chromium as a student would. `.ci/run` shows how to run it.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { binary, browser, folder, rmrsim } from "./support.js";

const tutorial = readFileSync(new URL("../../docs/guides/first-lock.md", import.meta.url), "utf8");
const WRONG_LOCK = tutorial.match(/```text\n(lock my\n.*?)```/s)[1];

/** Starts a server and opens its page. Both are closed when the test ends, and the page must have had no error. */
async function open(t, ...words) {
  const server = spawn(binary, ["serve", "--no-open", ...words], { cwd: folder, stdio: ["ignore", "pipe", "ignore"] });
  const url = String((await once(server.stdout, "data"))[0]).trim();
  const [page, errors] = [await browser.newPage({ viewport: { width: 1400, height: 900 } }), []];
  page.setDefaultTimeout(60_000);
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("request", (request) => new URL(request.url()).origin === new URL(url).origin || /^(data|blob):/.test(request.url()) || errors.push(request.url()));
  t.after(async () => {
    await page.close();
    server.kill();
    assert.deepEqual(errors, []);
  });
  await page.goto(url);
  return { page, server };
}

const answerTo = (page, section, subject) => page.locator(`#${section}:not(.outdated) tr`, { hasText: subject }).first().locator(".answer");
const see = (locator, text) => locator.filter({ hasText: text }).first().waitFor();

async function openBuiltin(page, name) {
  await page.selectOption("#gallery", name);
  await page.getByRole("button", { name: "Open" }).click();
}

async function move(page, ...processes) {
  for (const process of processes) {
    await page.locator('#play[aria-busy="false"]').waitFor();
    await page.getByRole("button", { name: new RegExp(`^p${process}`) }).first().click();
  }
}

async function downloaded(page, button) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.click(button)]);
  await download.saveAs(join(folder, download.suggestedFilename()));
  return download.suggestedFilename();
}

/** Returns the numbers of the processes that `server` has started and that have not ended. */
function workersOf(server) {
  const parentOf = (number) => {
    try {
      return Number(readFileSync(`/proc/${number}/stat`, "utf8").split(") ").at(-1).split(" ")[1]);
    } catch {
      return null;
    }
  };
  return readdirSync("/proc").filter((name) => parentOf(name) === server.pid).map(Number);
}

async function eventually(condition) {
  for (let tries = 0; !condition(); tries++) {
    assert.ok(tries < 100, `${condition} never became true`);
    await sleep(50);
  }
}

test("the tutorial's wrong lock is refuted, and is proved once its two lines are exchanged", async (t) => {
  const { page } = await open(t);
  await page.fill("#text", "");
  await page.locator("#text").pressSequentially("lock my\nentry { await Busy }\nexit { }");
  await see(page.locator(".line.wrong .message"), "unknown name `Busy`");
  assert.equal(await page.locator(".line.wrong u").textContent(), "Busy");
  await see(page.locator("#lines .keyword"), "await");

  await page.fill("#text", WRONG_LOCK);
  await answerTo(page, "verify", "mutual_exclusion").filter({ hasText: "violated" }).click();
  await see(page.locator("#history-verdict"), "mutual_exclusion is violated");
  await page.keyboard.press("End");
  await see(page.locator(".line.current"), "await ¬Busy[pred]");

  await page.fill("#text", WRONG_LOCK.replace(/(.*swap.*\n)(.*\n)/, "$2$1"));
  await see(answerTo(page, "verify", "RMRs on cc"), "exactly 5");
  await see(answerTo(page, "every_n", "mutual_exclusion"), "holds for every N");
  assert.deepEqual(await page.locator(".line", { hasText: "await" }).locator(".cost").allTextContents(), ["1↻", "2"]);
  await page.locator("#plot:not(.outdated) img").waitFor();
  assert.ok(await page.locator("#plot img").evaluate((image) => image.decode().then(() => image.naturalWidth > 0)));
  assert.match(rmrsim("verify", await downloaded(page, "#download-lock")), /^my at N = 2/);
});

test("check-then-set is broken by hand, across a reload and an undo", async (t) => {
  const { page } = await open(t);
  await openBuiltin(page, "check-then-set");
  await page.fill("#n", "2");
  await page.click("#view-play");
  await move(page, 0, 1, 0);
  await see(page.locator("#position"), "move 3 of 3");

  await page.reload();
  await see(page.locator("#position"), "move 3 of 3");
  assert.match(await page.inputValue("#text"), /lock check-then-set/);
  await move(page, 0);
  await see(page.locator("#position"), "move 4 of 4");
  await page.click("#undo");
  await move(page, 1, 0, 1);
  await see(page.locator("#play-state .bad"), "p1 enters the CS while p0 is in it");
  assert.equal(await page.textContent("#total-rmrs"), "4");
  assert.match(rmrsim("replay", await downloaded(page, "#download-play")), /Confirmed: mutual_exclusion is violated/);
});

test("with the keyboard alone, a history is opened, taken over and continued", async (t) => {
  const { page } = await open(t);
  const tabTo = async (selector, key = "Tab") => {
    for (let presses = 0; !(await page.evaluate((it) => document.activeElement.matches(it), selector)); presses++) {
      assert.ok(presses < 60, `${selector} cannot be reached`);
      await page.keyboard.press(key);
    }
  };
  await see(answerTo(page, "verify", "RMRs on cc"), "exactly 10");
  await tabTo("#verify tr:last-child button");
  for (const key of ["Enter", "ArrowDown", "ArrowDown"]) await page.keyboard.press(key);
  await tabTo("#take-over", "Shift+Tab");
  await page.keyboard.press("Enter");
  await see(page.locator('#play[aria-busy="false"] ~ #viewer #position'), "move 3 of 3");
  await tabTo('[aria-label^="p2"]');
  for (const count of [4, 5]) {
    await page.keyboard.press("Enter");
    await see(page.locator("#position"), `move ${count} of ${count}`);
  }
  await see(page.locator(".line", { hasText: "◂" }), "p2");
});

test("params, the memory model and each kind of move have their controls", async (t) => {
  const { page } = await open(t);
  await openBuiltin(page, "mqfi-wrap");
  await page.fill("[name=MODULUS]", "4");
  await see(answerTo(page, "verify", "linearizability"), /violated|undecided/);
  await see(page.locator("#verify .note"), "MODULUS=4");

  await openBuiltin(page, "peterson");
  await see(page.locator("#verify:not(.outdated) .note"), "peterson at N = 2");
  await page.selectOption("#memory-model", "tso");
  await see(answerTo(page, "verify", "mutual_exclusion"), "violated");
  await page.click("#view-play");
  await move(page, 0, 0, "0: flush");
  await see(page.locator("#total-rmrs"), "1");

  await page.goBack();
  await see(page.locator("#verify:not(.outdated) .note"), "MODULUS=4");
});

test("an edit marks the old answers, and stops the search that is running", async (t) => {
  const { page, server } = await open(t);
  await see(page.locator("#status"), "up to date");
  await page.fill("#n", "20");
  assert.equal(await page.locator("#answers section:not(.outdated), .line:not(.heading) .cost:not(:empty)").count(), 0);
  await see(page.locator("#status"), "searching at N = 20");
  await eventually(() => workersOf(server).length === 1);

  await page.locator("#text").pressSequentially("not a lock", { delay: 20 });
  await see(page.locator("#status"), "has an error");
  await eventually(() => workersOf(server).length === 0);
});

test("the server outlives an analysis that dies, and no analysis outlives the server", async (t) => {
  const { page, server } = await open(t);
  const searchAt = async (n) => {
    await page.fill("#n", n);
    await see(page.locator("#status"), `searching at N = ${n}`);
    await eventually(() => workersOf(server).length === 1);
    return workersOf(server)[0];
  };
  process.kill(await searchAt("20"), "SIGKILL");
  await see(page.locator("#verify .unsure"), "the analysis ended without an answer");

  const worker = await searchAt("21");
  server.kill("SIGKILL");
  await eventually(() => !/\) [RSD] /.test(execFileSync("sh", ["-c", `cat /proc/${worker}/stat 2>&1 || true`])));
  await see(page.locator("#verify .unsure"), "the server does not answer");
});

test("a followed file and its part replace the text when they are saved, and a reload keeps an edit", async (t) => {
  const part = (condition) => `part gate\nshared Held := false\nfn take() { await ${condition} }\nfn give() { Held := false }`;
  const lock = (name) => `lock ${name}\nuses "gate.lock" as Gate\nentry { Gate.take() }\nexit { Gate.give() }\n`;
  writeFileSync(join(folder, "gate.lock"), part("not Held"));
  writeFileSync(join(folder, "followed.lock"), lock("first"));
  const { page } = await open(t, "followed.lock");
  await see(answerTo(page, "verify", "mutual_exclusion"), "violated");

  writeFileSync(join(folder, "gate.lock"), part("not test_and_set(Held)"));
  await see(answerTo(page, "verify", "mutual_exclusion"), "holds");
  writeFileSync(join(folder, "followed.lock"), lock("second"));
  await see(page.locator("#verify:not(.outdated) .note"), "second at N = 3");

  await page.fill("#text", lock("edited"));
  await page.reload();
  await see(page.locator("#verify:not(.outdated) .note"), "edited at N = 3");
  assert.equal(readFileSync(join(folder, "followed.lock"), "utf8"), lock("second"));
});

test("a lock's text and its file's name are never taken as HTML", async (t) => {
  const hostile = `</textarea></script><img src=x onerror=window.pwned=1><b id=injected>`;
  writeFileSync(join(folder, "<b id=injected>.lock"), `# ${hostile}\n` + rmrsim("show", "check-then-set"));
  const { page } = await open(t, "<b id=injected>.lock");
  await answerTo(page, "verify", "mutual_exclusion").click();
  await see(page.locator(".move .where"), "<b id=injected>.lock:");
  await see(page.locator("#lines .comment"), hostile);
  await page.fill("#text", `lock t\nuses "${hostile}" as X`);
  await see(page.locator("#problem"), `may not read \`${hostile}\``);
  assert.deepEqual([await page.locator("#injected").count(), await page.evaluate(() => window.pwned)], [0, undefined]);
});

test("a damaged fragment gives the example, and nothing is wider than a narrow window", async (t) => {
  const { page } = await open(t);
  await page.setViewportSize({ width: 380, height: 800 });
  await page.goto(page.url().replace(/#.*|$/, "#%7B%22n%22%3A%22x%22%2C%22text"));
  await see(page.locator("#status"), "up to date");
  await see(answerTo(page, "verify", "RMRs on cc"), "exactly 10");
  for (const view of ["answers", "history", "play"]) {
    await page.click(`#view-${view}`);
    if (view !== "answers") await page.locator("#timeline").waitFor();
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), view);
  }
});
