import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const cliPath = join(root, "dist/js/cli.js");

const folders: string[] = [];
const children = new Set<ReturnType<typeof spawn>>();

afterEach(() => {
  for (const child of children) child.kill("SIGKILL");
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
});

/** A folder that is removed after the test. A file's content is text, bytes, or an object to write as YAML. */
export function useFolder(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "santricity-"));
  folders.push(folder);
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    const raw = typeof content === "string" || ArrayBuffer.isView(content);
    writeFileSync(join(folder, name), raw ? content : stringify(content, { aliasDuplicateObjects: false }));
  }
}

/** Starts the built command. `output` grows as it runs, `waitFor` waits for text in it, and `done` gives the end. */
export function start(args, { cwd = root, env = {}, program = [process.execPath, cliPath] } = {}) {
  const child = spawn(program[0], [...program.slice(1), ...args], {
    cwd,
    env: { PATH: process.env.PATH, HOME: process.env.HOME, ARRAY_PASSWORD: "sim-admin-password", ...env },
  });
  children.add(child);
  const output = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => (output.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (output.stderr += text));
  const done = new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code) => {
      children.delete(child);
      resolve({ code, ...output });
    });
  });
  async function waitFor(pattern) {
    for (;;) {
      const match = pattern.exec(output.stdout + output.stderr);
      if (match) return match;
      if (!children.has(child)) throw new Error(`Ended without ${pattern}:\n${output.stdout}${output.stderr}`);
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
  }
  return { child, output, done, waitFor };
}

/** Runs the built command, and gives `{ code, stdout, stderr }`. */
export function run(args, options = {}) {
  return start(args, options).done;
}

/** An `arrays` entry for a simulated array. `run` and `start` set ARRAY_PASSWORD to the simulator's default. */
export function entryFor(sim, access = {}, more = {}) {
  const auth = { username: "admin", password: { env: "ARRAY_PASSWORD" } };
  return { controllers: sim.controllers, auth, tls: { ca: sim.ca }, access, ...more };
}

/** A folder whose access.yaml declares the same sections for each of the given arrays. */
export function useDocument(sims, access = {}, more = {}) {
  const arrays = Object.fromEntries([sims].flat().map((sim) => [sim.name, entryFor(sim, access, more)]));
  return useFolder({ "access.yaml": { version: 1, arrays } });
}
