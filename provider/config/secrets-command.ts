// Fetches `{ secret: NAME }` by running the program that the person names. A document never names it, so that a pull
// request cannot run one.
import pLimit from "p-limit";
import { getOrCreate } from "../formats/cache.js";
import { InputError } from "../formats/input-error.js";
import { currentIo } from "../formats/io.js";
import { megabyte } from "./files.js";

const variable = "SANTRICITY_SECRETS_COMMAND";
const maxAtOnce = 4;
const timeLimitSeconds = 30;
const lastOutputMs = 1000;
const maxOutputBytes = 2 * megabyte;
const maxComplaintLength = 300;

/** A run can load its document several times. It is known by its variables, since each run has its own. */
const commandsOfRuns = new WeakMap<NodeJS.ProcessEnv, Map<string, SecretsCommand>>();

/** The program's output for this name. It is run once for each name, however often the run asks. */
export async function fetchSecret(name: string, run: NodeJS.ProcessEnv): Promise<Buffer> {
  checkSecretName(name);
  const io = currentIo();
  io.checkVariable?.(variable);
  const program = io.env[variable];
  if (!program) {
    throw new InputError(`Nothing can fetch the secret "${name}". Give --secrets-command PROGRAM, or set ${variable}.`);
  }
  const commands = getOrCreate(commandsOfRuns, run, () => new Map<string, SecretsCommand>());
  return getOrCreate(commands, program, () => new SecretsCommand(program)).fetch(name);
}

export function checkSecretName(name: string): void {
  if (name.trim() === "") throw new InputError("`secret` takes the name of a secret, and this one is empty.");
  if (/\p{Cc}/u.test(name)) throw new InputError("The name of a secret cannot hold a line break or control character.");
  if (name.startsWith("-")) {
    throw new InputError(
      `The name of the secret "${name}" begins with -, so it would be taken for an option. Rename it.`,
    );
  }
}

class SecretsCommand {
  readonly #outputs = new Map<string, Promise<Buffer>>();
  readonly #inTurn = pLimit(maxAtOnce);
  /** A vault that does not answer would otherwise cost the time limit for each name of a fleet. */
  #hasTimedOut = false;

  constructor(private readonly program: string) {}

  fetch(name: string): Promise<Buffer> {
    return getOrCreate(this.#outputs, name, () => this.#inTurn(() => this.#run(name)));
  }

  async #run(name: string): Promise<Buffer> {
    if (this.#hasTimedOut) throw this.#failure(name, "was not asked, since it gave no answer for another secret.");
    const { execFile } = await import("node:child_process");
    const io = currentIo();
    const limits = { timeout: timeLimitSeconds * 1000, killSignal: "SIGKILL", maxBuffer: maxOutputBytes } as const;
    const options = { ...limits, env: io.env, cwd: io.cwd(), encoding: "buffer", windowsHide: true } as const;
    const { ending, stdout, stderr } = await new Promise<Result>((resolve) => {
      try {
        const child = execFile(this.program, [name], options, (ending, stdout, stderr) =>
          resolve({ ending, stdout, stderr }),
        );
        child.stdin?.end();
        // An agent that the program leaves running keeps the pipes open. What they hold is read before an immediate runs.
        const stopReading = (): void => [child.stdout, child.stderr].forEach((pipe) => pipe?.destroy());
        child.once("exit", () => setTimeout(() => setImmediate(stopReading), lastOutputMs).unref());
      } catch (error) {
        // Node throws some of the reasons why a program cannot start, and reports the others to the callback.
        resolve({ ending: error as Ending, stdout: Buffer.alloc(0), stderr: Buffer.alloc(0) });
      }
    });
    // Some programs print nothing for a name that they do not know. That must not become a password.
    if (!ending && stdout.toString().trim() !== "") return stdout;
    const cause = ending ? this.#describe(ending) : "printed nothing. Check that the vault has this name.";
    throw this.#failure(name, `${cause}${quoteComplaint(stderr.toString(), stdout.toString())}`);
  }

  #describe({ code, signal, killed }: Ending): string {
    if (code === "ENOENT" && /^[\w.-]+$/.test(this.program))
      return "was not found on the PATH. For a program in this folder, begin with ./";
    if (code === "ENOENT") return "was not found. Name one program, and put any arguments into a script.";
    if (code === "EACCES") return "may not be run. Check that it is an executable file (chmod +x).";
    if (code === "ERR_CHILD_PROCESS_STDIO_MAXBUFFER") return `printed more than ${maxOutputBytes / megabyte} MB.`;
    if (typeof code === "string") return `could not be started (${code}).`;
    if (killed) {
      this.#hasTimedOut = true;
      return `gave no answer in ${timeLimitSeconds} seconds. Check that the vault can be reached, and is unlocked.`;
    }
    return `ended with ${signal ?? `exit code ${code}`}. Check the name, and your login to the vault.`;
  }

  #failure(name: string, cause: string): InputError {
    // Someone may have added arguments, such as a token, to the program's name.
    const program = /\s/.test(this.program) ? "the secrets command" : this.program;
    return new InputError(`The secret "${name}" could not be fetched: ${program} ${cause}`);
  }
}

interface Ending {
  code?: string | number | null;
  signal?: string | null;
  killed?: boolean;
}

interface Result {
  ending: Ending | null;
  stdout: Buffer;
  stderr: Buffer;
}

/** The end of the standard error, without any line that repeats a line of the output. */
function quoteComplaint(stderr: string, stdout: string): string {
  const linesOf = (text: string): string[] => text.split(/[\r\n]+/).flatMap((line) => line.trim() || []);
  // A shell's trace shows the values of variables, and marks only the first line of each.
  if (/^\+/m.test(stderr)) return " Its standard error is not shown, since it holds a shell's trace (set -x).";
  const printed = linesOf(stdout);
  const safe = linesOf(stderr)
    .slice(-5)
    .filter((line) => !printed.some((secret) => line.includes(secret)));
  const complaint = safe.join(" ").replace(/\p{Cc}/gu, " ");
  return complaint && ` It said: ${complaint.slice(0, maxComplaintLength)}`;
}
