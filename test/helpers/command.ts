import { spawn } from "node:child_process";
import { EventEmitter } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { PassThrough, Readable } from "node:stream";
import { finished } from "node:stream/promises";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";
import { importBuilt } from "./per-worker.js";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const cliPath = join(root, "dist/js/cli.js");

/** Variables that hold for a whole process, most of them because Node or OpenSSL reads them at its start. */
const ofWholeProcess = /^(NODE_|SSL_CERT_|TZ$|LANG$|LC_)/;

const folders: string[] = [];
const stoppers = new Set<() => void>();

afterEach(() => {
  for (const stop of stoppers) stop();
  stoppers.clear();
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

/**
 * Starts the built command as a process, for tests of signals, pipes, terminals and packaging. `output` grows as it runs,
 * `waitFor` waits for text in it, and `done` gives the end.
 */
export function start(args, { cwd = root, env = {}, program = [process.execPath, cliPath] } = {}) {
  const child = spawn(program[0], [...program.slice(1), ...args], { cwd, env: withUsualVariables(env) });
  const ended = new Promise((resolve, reject) => child.on("error", reject).on("close", resolve));
  return { child, ...follow(child, ended, () => child.kill("SIGKILL")) };
}

/** Like `start`, but calls the built command's `main` in this process, which costs far less. */
export function startInProcess(args, { cwd = root, env = {} } = {}) {
  const signals = new EventEmitter();
  const io = {
    stdin: Readable.from([]),
    stdout: new PassThrough(),
    stderr: new PassThrough(),
    env: withUsualVariables(env),
    cwd: () => cwd,
    on: (signal, listener) => signals.on(signal, listener),
    exit: () => {
      throw new Error("Only a process can end at once. Use `start`.");
    },
  };
  const ended = importBuilt("cli-main.js").then(async ({ main }) => {
    const code = await main(args, io);
    await Promise.all([finished(io.stdout.end()), finished(io.stderr.end())]);
    return code;
  });
  return follow(io, ended, () => signals.emit("SIGTERM"));
}

/** Runs the built command, and gives `{ code, stdout, stderr }`. It starts a process only if the options need one. */
export function run(args, options = {}) {
  const needsProcess = options.program || Object.keys(options.env ?? {}).some((name) => ofWholeProcess.test(name));
  return (needsProcess ? start : startInProcess)(args, options).done;
}

/** As with `spawn`, a variable that is undefined is not set. */
function withUsualVariables(env) {
  const all = { PATH: process.env.PATH, HOME: process.env.HOME, ARRAY_PASSWORD: "sim-admin-password", ...env };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}

/** Collects the output of a command, and has `stop` called if it outlives its test. */
function follow({ stdout, stderr }, ended, stop) {
  const output = { stdout: "", stderr: "" };
  stdout.setEncoding("utf8").on("data", (text) => (output.stdout += text));
  stderr.setEncoding("utf8").on("data", (text) => (output.stderr += text));
  stoppers.add(stop);
  const done = ended.finally(() => stoppers.delete(stop)).then((code) => ({ code, ...output }));
  async function waitFor(pattern) {
    for (;;) {
      const match = pattern.exec(output.stdout + output.stderr);
      if (match) return match;
      if (!stoppers.has(stop)) throw new Error(`Ended without ${pattern}:\n${output.stdout}${output.stderr}`);
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
  }
  return { output, done, waitFor };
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
