// Starts headless Chromium, and runs rmrsim in a temporary folder.
// RMRSIM names the binary, and CHROMIUM the browser if it is not `chromium` on the PATH.
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { after } from "node:test";
import { chromium } from "playwright-core";

export const folder = mkdtempSync(join(tmpdir(), "rmrsim-"));
export const binary = resolve(process.env.RMRSIM);
export const rmrsim = (...words) => execFileSync(binary, words, { cwd: folder, encoding: "utf8", stdio: "pipe" });
const onPath = process.env.PATH.split(delimiter).map((place) => join(place, "chromium")).find(existsSync);
export const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath, args: ["--disable-quic"] });
after(() => browser.close().then(() => rmSync(folder, { recursive: true })));
