import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parse } from "yaml";
import { parseVariables } from "../../provider/cli/env-file.js";
import { cliPath, root, run, start, useDocument, useFolder } from "../helpers/command.js";
import { blocksIn, commandsIn } from "../helpers/markdown.js";
import { certificateFiles, configure, hardenByHand } from "../helpers/review.js";
import { makePki } from "../helpers/server-certificates.js";
import { useSim, useSimDirectory } from "../helpers/sim.js";

const read = (path) => readFileSync(join(root, path), "utf8");

/** Runs a line of a page or a pipeline in a shell, with the built command for `npx santricity-access`. */
function runLine(line, cwd, env = {}) {
  const script = line.replace("npx santricity-access", '"$NODE" "$CLI"');
  return start([script], { cwd, program: ["sh", "-c"], env: { NODE: process.execPath, CLI: cliPath, ...env } }).done;
}

function pointedAt(sim, text) {
  const document = parse(text);
  for (const entry of Object.values(document.arrays))
    Object.assign(entry, { controllers: sim.controllers, tls: { ca: sim.ca } });
  return document;
}

test("the demo applies the sections, reports the drift with its author, repairs it, and leads to a review", async () => {
  const { code, stdout, stderr } = await run(["demo"]);
  expect([code, stderr]).toEqual([0, ""]);
  expect(stdout.match(/^\(exit \d\)$/gm)).toEqual([0, 0, 2, 0, 0].map((exit) => `(exit ${exit})`));
  expect(stdout).toMatch(/last written by jo@corp.example.com.*\n +- CN=Contractors/);
  const sections = Object.keys(
    JSON.parse(read("schema/access.schema.json")).properties.profiles.additionalProperties.properties,
  );
  // The demo has no CA to issue certificates. The hardened example, below, installs some.
  const demonstrated = Object.keys(parse(read("examples/demo/access.yaml")).profiles.baseline);
  expect([...demonstrated, "serverCertificates"].sort()).toEqual(sections.sort());

  const [simulate, review] = stdout.match(/(?<=^ {2}santricity-access ).*/gm);
  expect(stdout.endsWith(`${review}\n`)).toBe(true);
  const cwd = useFolder();
  await start(simulate.split(" "), { cwd }).waitFor(/Listening/);
  expect((await runLine(`npx santricity-access ${review}`, cwd)).code).toBe(2);
  expect(readFileSync(join(cwd, "review.html"), "utf8")).toMatch(/^<!doctype html>[^]*Security admin/i);
});

test("the hardened example applies to a new array, without a warning, stays in sync, and passes a review", async () => {
  const directory = await useSimDirectory();
  const sim = await useSim({ directory, adminPassword: "", firmware: "11.9", reloadMs: 10 });
  const document = pointedAt(
    sim,
    read("examples/hardened/access.yaml")
      .replace("dc1.corp.example.com", "directory.sim.test")
      .replace(/until: .*/, "until: 2999-01-01"),
  );
  const users = ["ADMIN", "SECURITY", "STORAGE", "SUPPORT", "MONITOR"].map((user) => [
    `${user}_PASSWORD`,
    `a long password for ${user}`,
  ]);
  const env = { ...Object.fromEntries(users), ARRAY_PASSWORD: "", BIND_PASSWORD: directory.bindPassword };
  const pki = await makePki();
  document.arrays["lab-01"].tls.ca += pki.root.pem;
  const cwd = useFolder({ "access.yaml": document, "corp-root.pem": directory.ca, ...certificateFiles(pki, "lab-01") });
  expect(await run(["apply", "--yes"], { cwd, env })).toMatchObject({ code: 0, stderr: "" });
  expect(await run(["drift"], { cwd, env })).toMatchObject({ code: 0, stderr: "" });
  expect(sim.snapshot()).toMatchObject({
    disableBasicAuthentication: true,
    passwords: { support: env.SUPPORT_PASSWORD },
  });

  const { rules, arrays } = JSON.parse((await run(["review", "--format", "json"], { cwd, env })).stdout);
  const unmet = arrays[0].results.filter(({ status }, index) => rules[index].counts && status !== "passed");
  expect(unmet.map(({ rule, status }) => `${rule} ${status}`)).toEqual([
    "saml waived",
    "ntp failed",
    "client-allow-list failed",
  ]);
  configure(sim, hardenByHand);
  expect(await run(["review"], { cwd, env })).toMatchObject({ code: 0, stderr: "" });
});

test("the README's document gives the README's plan", async () => {
  const cwd = useFolder({ "access.yaml": pointedAt(await useSim(), blocksIn("README.md", "yaml")[0]) });
  expect((await run(["plan"], { cwd })).stdout.replace(/^Plan digest.*\n/m, "")).toBe(blocksIn("README.md", "text")[0]);
});

test("the README's steps for a real array work", async () => {
  const sim = await useSim();
  // With no terminal to confirm the certificates on, they are named.
  const addresses = `${sim.controllers.join(" ")} --fingerprint ${sim.fingerprints.join()}`;
  const commands = commandsIn(blocksIn("README.md", "sh")[1]).map((line) => line.replace(/lab-01-a.*/, addresses));
  const cwd = useFolder();
  for (const command of commands) expect({ command, ...(await runLine(command, cwd)) }).toMatchObject({ code: 0 });
  expect(readFileSync(join(cwd, "access.yaml"), "utf8")).toContain("minimumLength: 8");
});

test("the README's command writes a review that a factory-set array fails", async () => {
  const cwd = useDocument(await useSim());
  const [command] = commandsIn(blocksIn("README.md", "sh")[2]);
  expect(await runLine(command, cwd)).toMatchObject({ code: 2 });
  expect(readFileSync(join(cwd, "review.html"), "utf8")).toMatch(/^<!doctype html>[^]*Failed: 1 of 1 array/);
});

test("the manual's file of variables means the same to --env-from as to a shell", async () => {
  const text = blocksIn("docs/import.md", "sh").find((block) => block.includes("# secrets.env"));
  const line = '. ./secrets.env; printf "%s\\n" "$ARRAY_PASSWORD" "$CORP_BIND_PASSWORD"';
  const { stdout } = await runLine(line, useFolder({ "secrets.env": text }));
  expect(stdout).toBe([...[...parseVariables(text).values()].map(({ value }) => value), ""].join("\n"));
});

test("the manual's example of profiles means what its comments say", async () => {
  const sim = await useSim();
  const document = parse(blocksIn("docs/document.md", "yaml")[1]);
  Object.assign(document.arrays["lab-01"], { controllers: sim.controllers, tls: { ca: sim.ca } });
  const { stdout } = await run(["plan", "--only", "lab-01"], { cwd: useFolder({ "access.yaml": document }) });
  expect(stdout).toMatch(/^lab-01 {2}in sync/);
});

test("every link between pages leads somewhere, and the README lists every page", () => {
  const manual = readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`);
  const anchorsOf = (path) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = ["README.md", "CONTRIBUTING.md", "SECURITY.md", ...manual].flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return existsSync(join(root, target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : [`${page}: ${link}`];
    }),
  );
  expect(broken).toEqual([]);
  expect(manual.filter((page) => !read("README.md").includes(`(${page})`))).toEqual([]);
});
