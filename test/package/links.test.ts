import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import { root, useFolder } from "../helpers/command.js";

/** What `npm pack` would ship, apart from the build, from a copy of the repository with these files added. */
function shippedFiles(added = {}) {
  const copy = useFolder(added);
  const run = (command, cwd) => execFileSync("sh", ["-c", command], { cwd, encoding: "utf8" });
  const files = run("git ls-files -z --cached --others --exclude-standard", root).split("\0");
  for (const file of files.filter((name) => name && name !== "node_modules" && existsSync(join(root, name)))) {
    cpSync(join(root, file), join(copy, file));
  }
  // Without scripts, packing builds nothing.
  const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  writeFileSync(join(copy, "package.json"), JSON.stringify({ ...manifest, scripts: {} }));
  return JSON.parse(run("npm pack --dry-run --json", copy))[0].files.map(({ path }) => path);
}

function relativeLinksIn(page) {
  const text = readFileSync(join(root, page), "utf8").replace(/^```[^]*?^```$/gm, "");
  return [...text.matchAll(/\]\(([^)#\s]+)[^)]*\)|^\[[^\]]+\]: ([^#\s]+)/gm)]
    .map(([, inline, defined]) => inline ?? defined)
    .filter((target) => !/^[a-z]+:/.test(target))
    .map((target) => ({ page, target: posix.join(posix.dirname(page), target).replace(/\/$/, "") }));
}

test("every relative link in a shipped page leads to a shipped file or folder", () => {
  const files = shippedFiles();
  const links = files.filter((file) => file.endsWith(".md")).flatMap(relativeLinksIn);
  expect(links).toContainEqual({ page: "README.md", target: "docs/document.md" });
  expect(links).toContainEqual({ page: "README.md", target: "docs/review.png" });
  const isShipped = (target) => files.some((file) => file === target || file.startsWith(`${target}/`));
  expect(links.filter(({ target }) => !isShipped(target))).toEqual([]);
});

test("what running an example leaves behind is not shipped", () => {
  const leftovers = {
    "examples/pulumi-yaml/Pulumi.dev.yaml": "",
    "examples/pulumi-document/node_modules/a/index.js": "",
    "examples/pulumi-python/venv/pyvenv.cfg": "",
    "examples/hardened/.env": "",
  };
  expect(shippedFiles(leftovers).filter((file) => file in leftovers)).toEqual([]);
});
