// Makes docs/review.png again: `npm run screenshot`. CHROMIUM names the browser, if it is not /usr/bin/chromium.
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";
import { reviewExampleFleet } from "./example-fleet.js";

const width = 1120;

const review = await reviewExampleFleet();
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
  // No name is looked up, whatever Chromium itself asks for. Grey edges on letters make a smaller file.
  args: ["--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server", "--disable-lcd-text"],
});
try {
  const page = await browser.newPage({ viewport: { width, height: 800 } });
  await page.setContent(review);
  const grid = await page.locator("#grid").boundingBox();
  if (!grid) throw new Error("The review has no grid.");
  await page.screenshot({
    path: fileURLToPath(new URL("../docs/review.png", import.meta.url)),
    fullPage: true,
    clip: { x: 0, y: 0, width, height: grid.y + grid.height + 24 },
  });
} finally {
  await browser.close();
}
