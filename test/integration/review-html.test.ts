// The HTML review as an auditor meets it: a file that is opened in a browser, and printed.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { renderReviewHtml } from "../../provider/report/review-html/page.js";
import { ruleStatuses } from "../../schema/review.js";
import { reviewExampleFleet } from "../../scripts/example-fleet.js";
import { startBrowser } from "../helpers/browser.js";
import { run, useDocument, useFolder } from "../helpers/command.js";
import {
  largeReview,
  madeUpCertificate,
  madeUpPerson,
  madeUpReview,
  reviewWithText,
} from "../helpers/made-up-review.js";
import { configure, hardenByHand } from "../helpers/review.js";
import { useSimFleet } from "../helpers/sim.js";

/** The width between the margins of A4, in CSS pixels. Letter is wider. */
const printedWidth = 702;

let browser;
const pages = [];
beforeAll(async () => void (browser = await startBrowser()));
afterEach(() => Promise.all(pages.splice(0).map((page) => page.close())));
afterAll(() => browser?.close());

/** `events` holds each request other than for the file itself, and all that the page or its policy logged. */
async function open(html) {
  const address = pathToFileURL(join(useFolder({ "review.html": html }), "review.html")).href;
  const page = await browser.newPage();
  pages.push(page);
  const events = [];
  page.on("request", (request) => request.url() !== address && events.push(request.url()));
  page.on("console", (message) => events.push(message.text()));
  await page.goto(address);
  return { page, events };
}

const show = async (review) => (await open(renderReviewHtml(review))).page;
const textOf = async (page, selector) => (await page.locator(selector).allInnerTexts()).join(" ").replace(/\s+/g, " ");

/** The grid as it is spoken: each array's name, and the label of each of its signs. */
async function readGrid(page) {
  const bodies = await page.locator(".grid tbody").evaluateAll((all) =>
    all.map((body) => ({
      names: [...body.querySelectorAll("li")].map((name) => name.innerText),
      labels: [...body.querySelectorAll("[role=img]")].map((sign) => sign.title),
    })),
  );
  return Object.fromEntries(bodies.flatMap(({ names, labels }) => names.map((name) => [name, labels])));
}

/** Only on a narrow screen may the grid and the timeline scroll, each in its own box. */
async function expectNothingOverflows(page) {
  for (const [media, width] of [
    ["screen", 360],
    ["screen", 1120],
    ["print", printedWidth],
  ]) {
    await page.emulateMedia({ media });
    await page.setViewportSize({ width, height: 800 });
    const overflowing = await page
      .locator(`html, th, td, pre, .notice, .figures li${width > 360 ? ", .scrolls" : ""}`)
      .evaluateAll((all) =>
        all.filter((box) => box.scrollWidth > box.clientWidth + 1).map((box) => box.outerHTML.slice(0, 120)),
      );
    expect({ media, width, overflowing: overflowing.slice(0, 3) }).toEqual({ media, width, overflowing: [] });
  }
}

async function countPrintedPages(page, format) {
  await page.emulateMedia({ media: "print" });
  return (await page.pdf({ format })).toString("latin1").match(/\/Type \/Page\b/g).length;
}

describe("the command's own output", () => {
  test("of three arrays loads nothing, fits any window, and prints", async () => {
    const { page, events } = await open(await reviewExampleFleet());
    expect(await textOf(page, ".verdict")).toMatch(/Failed: 1 of 3 arrays/);
    expect(await textOf(page, "header")).toContain("no certificate of compliance");
    expect(Object.keys(await readGrid(page)).sort()).toEqual(["lab-01", "prod-01", "prod-02"]);
    expect(await textOf(page, "#people")).toMatch(
      /jo@corp.example.com Directory corp Security admin, [\w ,]+ CN=Security Admins,.+? Yes None since \d{4}-/,
    );
    expect(await textOf(page, "#people")).toMatch(
      /Audit log goes back to: [\d-]+ lab-01 .* admin Local user .* Yes \d{4}-/,
    );
    expect(await textOf(page, ".certificates .support")).toContain("Needs NetApp Support");
    expect(await textOf(page, "#rules")).toContain("Single sign-on is planned for next quarter.");
    expect(await textOf(page, "#rules pre")).toContain("minimumLength: 15");
    expect(await page.locator("script, details, [hidden], [src], [href]:not([href^='#'])").count()).toBe(0);
    const targets = await page.locator("a").evaluateAll((links) => links.map((link) => link.hash));
    for (const target of new Set(targets)) expect(await page.locator(target).count()).toBe(1);
    await expectNothingOverflows(page);
    for (const format of ["A4", "Letter"]) expect(await countPrintedPages(page, format)).toBeLessThan(16);
    expect(events).toEqual([]);
  });

  test("of 200 arrays names each one in the grid, and shows that one could not be read", async () => {
    const { arrays } = await useSimFleet(200);
    configure(arrays[7], hardenByHand);
    arrays[9].faults.inject({ fault: 403, path: /./, times: 1000 });
    const { stdout } = await run(["review", "--format", "html"], { cwd: useDocument(arrays) });
    const { page, events } = await open(stdout);
    const grid = await readGrid(page);
    const passes = (index) => grid[arrays[index].name].filter((label) => label === "Passed").length;
    expect(Object.keys(grid).sort()).toEqual(arrays.map(({ name }) => name).sort());
    expect(await page.locator(".grid tbody").count()).toBe(3);
    expect(passes(7)).toBeGreaterThan(passes(0));
    expect(grid[arrays[9].name]).toContain("Unknown");
    expect(await textOf(page, "#summary .notice.unknown")).toContain(arrays[9].name);
    await expectNothingOverflows(page);
    expect(await countPrintedPages(page, "A4")).toBeLessThan(80);
    expect(events).toEqual([]);
  });
});

describe("text from outside", () => {
  test("stays text in every field", async () => {
    const markup = `"'></title></style><script>console.log(1)</script><img src=x.png>&amp;<!--`;
    const fields = [];
    const review = reviewWithText((field) => (fields.push(field), `${field}${markup}\u202e\u2066\0`));
    const { page, events } = await open(renderReviewHtml(review));
    const text = await textOf(page, "body");
    expect(fields.filter((field) => !text.includes(`${field}${markup}\\u202e\\u2066\\u0000`))).toEqual([]);
    expect(await page.content()).not.toMatch(/[\u202e\u2066]/);
    const tags = (one) => one.locator("*").evaluateAll((all) => all.map((tag) => [tag.tagName, tag.attributes.length]));
    expect(await tags(page)).toEqual(await tags(await show(reviewWithText((field) => field))));
    expect(events).toEqual([]);
  });

  test("could not run a script or load a style even if it got past the escaping", async () => {
    const html = renderReviewHtml(madeUpReview([["passed"]]));
    const added = "<script>document.title = 'ran'</script><style>h1 { display: none }</style><img src=x.png>";
    const { page, events } = await open(html.replace("<main>", `<main>${added}`));
    expect(await page.title()).not.toBe("ran");
    expect(await page.locator("h1").isVisible()).toBe(true);
    expect(events.filter((event) => event.includes("Content Security Policy"))).toHaveLength(3);
  });

  test("wraps, however long it is", async () => {
    await expectNothingOverflows(await show(reviewWithText((field) => (field === "title" ? field : "W".repeat(300)))));
  });
});

test.each([
  ["Passed", ["passed", "waived", "cannot-be-met", "does-not-apply", "failed"], {}],
  ["Failed", ["failed", "unknown"], {}],
  ["Incomplete", ["passed", "unknown"], {}],
  ["Incomplete", ["passed"], { certificatesUnknown: [{ array: "array-0", reason: "It did not answer." }] }],
])("the verdict is %s for %j where four rules count, with %j", async (word, statuses, more) => {
  const page = await show(madeUpReview([statuses], { counting: 4, ...more }));
  expect(await textOf(page, ".verdict")).toContain(`${word}: `);
});

test("each status has a sign of its own, which the legend explains and a screen reader speaks", async () => {
  const page = await show(madeUpReview([ruleStatuses]));
  const labels = ["Passed", "Failed", "Waived", "Does not apply", "Cannot be met", "Unknown"];
  expect(await readGrid(page)).toEqual({ "array-0": labels });
  const signs = await Promise.all(labels.map((name) => page.getByRole("img", { name }).innerText()));
  expect(new Set(signs).size).toBe(labels.length);
  const legend = await textOf(page, ".legend");
  for (const [index, sign] of signs.entries()) expect(legend).toContain(`${sign} ${labels[index]}`);
});

test("a large review loses no name, keeps the grid's head in view, and fits the paper", async () => {
  const review = largeReview();
  const page = await show(review);
  expect(Object.keys(await readGrid(page))).toHaveLength(200);
  const words = new Set((await textOf(page, "#people")).split(" "));
  expect(review.access[1].people.filter(({ name }) => !words.has(name))).toEqual([]);
  expect(await textOf(page, "#list-2")).toMatch(/5,000 names .* in list 1\./);
  expect(await textOf(page, "#rule-2 tbody")).toMatch(
    /Failed .* These 30 arrays: (array-\d+ ){30}.*Passed .* The 170 arrays/,
  );
  expect(await page.locator(".certificates tbody tr").count()).toBe(review.certificates.length);
  await page.locator(".grid tbody").nth(50).scrollIntoViewIfNeeded();
  expect((await page.locator(".grid thead").boundingBox()).y).toBeCloseTo(0, 0);
  await expectNothingOverflows(page);
});

test("Security admins come first, also those who only may be, and an incomplete list says why", async () => {
  const people = [
    madeUpPerson("kim"),
    madeUpPerson("jo", ["security.admin"]),
    madeUpPerson("lee", [], { possibleRoles: ["security.admin"] }),
  ];
  const access = [{ arrays: ["array-0"], people, unknown: ["The size limit was reached."], findings: [], notes: [] }];
  const page = await show(madeUpReview([["passed"]], { access }));
  expect(await textOf(page, "#list-1")).toMatch(/incomplete The size limit.* jo .* lee .*maybe Security admin.* kim /);
  expect(await textOf(page, ".figures")).toContain("2 or more Security admin");
});

test("a short-lived certificate is urgent only once it is due", async () => {
  const certificates = [madeUpCertificate(1), madeUpCertificate(5, { due: false })];
  const page = await show(madeUpReview([["passed"]], { certificates }));
  expect(await page.locator(".urgent").allInnerTexts()).toEqual(["Due: expires in 1 day"]);
  expect(await textOf(page, ".figures")).toContain("1 Certificates due");
});

test("the timeline keeps its scale when a date is long past or far ahead", async () => {
  const certificates = [-9000, -1, 0, 21, 22, 360, 700, 2_900_000].map((days) => madeUpCertificate(days));
  const page = await show(madeUpReview([["passed"]], { certificates }));
  const periods = await page.locator(".timeline thead th").allTextContents();
  const counts = await page.locator(".timeline tbody td").allInnerTexts();
  const marks = periods.map((period, index) => [period.trim(), counts[index]]).filter(([, count]) => count);
  expect(marks).toEqual([
    ["Expired", "2"],
    ["2027 Mar", "2"],
    ["Apr", "1"],
    ["Rest of 2028", "1"],
    ["2029", "1"],
    ["Later", "1"],
  ]);
});
