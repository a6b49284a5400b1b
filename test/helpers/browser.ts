import { chromium } from "playwright-core";
import { findProgram } from "./programs.js";

const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--no-proxy-server",
  // No name is looked up, whatever a page or Chromium itself asks for.
  "--host-resolver-rules=MAP localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

/** Starts headless Chromium. */
export async function startBrowser() {
  const browser = await chromium.launch({ executablePath: findProgram("chromium", "chromium"), args: FLAGS });
  return {
    /** A page with no cookies, which accepts the controllers' certificates as an admin would. */
    newPage: () => browser.newPage({ ignoreHTTPSErrors: true }),
    close: () => browser.close(),
  };
}

/** Fills in the sign-in form of SimpleSAMLphp, or of the built-in IdP. */
export async function signIn(page, name) {
  await page.locator("input[name=username]").fill(name);
  await page.locator("input[name=password]").fill(`${name}-password`);
  await page.locator("input[name=password]").press("Enter");
}
