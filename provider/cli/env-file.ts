// Reads `--env-from`. Node's own parser, like dotenv, cuts `ab#cd` to `ab` and drops trailing spaces without a word, and
// shells and Docker read such lines differently again. A password that is misread costs a failed login, or is set on an
// array. So this reader takes only values whose meaning is beyond doubt, and no message quotes any part of one. The file
// may serve other programs too, so a doubt counts only once the run needs that variable.
import { statSync } from "node:fs";
import { decodeAnyText, megabyte, readBytes } from "../engine/document.js";
import { InputError } from "../formats/input-error.js";
import { currentIo, locate } from "../formats/io.js";
import { whyUnresolved } from "../formats/secrets.js";
import { CommandError } from "./errors.js";
import { tell } from "./terminal.js";

export interface EnvFile {
  flag: "--env-from" | "--env-file";
  path: string;
}

/** A variable has either a value, or a doubt that says why it has none. */
interface Variable {
  value?: string;
  doubt?: string;
}

// Where files were joined, a line can start with a byte-order mark.
const lineWithoutVariable = /^[ \t\ufeff]*(?:#.*)?(?:\n|$)/;
const nameAndSign = /^[ \t\ufeff]*(?:export[ \t]+)?([A-Za-z_][\w.-]*)([ \t]*[+?:]?=|:(?=[ \t]))/;
/** As in a shell, `'\''` puts a single quote between single quotes. */
const inQuotes = /^(?:'([^']*(?:'\\''[^']*)*)'|"([^"]*)")(?:[ \t]+(?:#.*)?)?$/;
/** All that some program takes for one value: quotes can span lines, and a backslash continues a line outside a comment. */
const wholeValue = /^(?:'[^']*(?:'\\''[^']*)*'|"(?:[^"\\]|\\[^])*"|`[^`]*`|(?!['"]))(?:[ \t]#.*|[^\\\n]|\\[^]?)*/;

const doubtsWithoutQuotes: [RegExp, string][] = [
  [/[#$\\`'"]/, "has #, $, \\ or a quote, which programs read in different ways"],
  [/^[‘’‚“”„«»‹›]|[‘’“”«»‹›]$/, "starts or ends with a typographic quote, which would become a part of it"],
  [/\s/, "has a space, which some programs drop and at which a shell ends it"],
  [/[;&|<>()]/, "has one of ; & | < > ( ), at which a shell ends it"],
  [/^[~=]|:~|\{[^{}]*(?:,|\.\.)/, "has a ~, = or { that a shell would expand"],
];

const useSingleQuotes = "Put the whole value in single quotes: NAME='value'. Write a single quote inside it as '\\''.";

/**
 * Sets the variables that the environment does not have already. Among the files, the last one wins. Those that match
 * `needs` are checked at once, and the others when a document uses them.
 */
export function loadEnvFiles(files: EnvFile[], needs?: RegExp): void {
  const io = currentIo();
  const { env } = io;
  const variables = new Map(
    files.flatMap((file) => [...readEnvFile(file)].map(([name, variable]) => [name, { ...variable, file }] as const)),
  );
  for (const [name, { value }] of variables) if (value !== undefined && !Object.hasOwn(env, name)) env[name] = value;

  io.checkVariable = (name) => {
    const variable = variables.get(name);
    if (!variable) return;
    const { value, doubt, file } = variable;
    if (!Object.hasOwn(env, name)) throw new InputError(`${name} cannot be read from ${file.path}: ${doubt}`);
    variables.delete(name);
    // A tool such as `dotenvx run` puts into the environment what a doubtful line of the same file means.
    if (value === undefined || env[name] === value) return;
    const text = `${name} has another value in the environment than in ${file.path}. The environment's is used. To use the file's, unset ${name}.`;
    tell({ level: "warning", text });
  };
  for (const name of variables.keys()) if (needs?.test(name)) io.checkVariable(name);
}

function readEnvFile({ flag, path }: EnvFile): Map<string, Variable> {
  // Node reads the file of any --env-file among its arguments before this program starts, which empties a pipe.
  const found = flag === "--env-file" ? statSync(locate(path), { throwIfNoEntry: false }) : undefined;
  if (found?.isFIFO() || found?.isSocket())
    throw new CommandError(`--env-file ${path} is a pipe, which Node empties. Use --env-from.`);
  try {
    // Bytes of a code page become U+FFFD, which spoils only the values that hold them.
    return parseVariables(decodeAnyText(readBytes(path, megabyte)));
  } catch (error) {
    throw error instanceof InputError ? new CommandError(`${flag} ${path}: ${error.message}`) : error;
  }
}

/** Throws only for a line that may bear on any variable: one that sets none, or whose quote never closes. */
export function parseVariables(text: string): Map<string, Variable> {
  const variables = new Map<string, Variable>();
  const lineOfName = new Map<string, number>();
  let rest = text.replace(/\r\n?/g, "\n");
  let line = 1;
  const skip = (length: number): void => {
    line += rest.slice(0, length).split("\n").length - 1;
    rest = rest.slice(length);
  };

  while (rest !== "") {
    const [ignored] = lineWithoutVariable.exec(rest) ?? [];
    if (ignored !== undefined) {
      skip(ignored.length);
      continue;
    }
    const notAssignment = `Line ${line} is not NAME=value. Write it so, without spaces around the = sign.`;
    const [start, name, sign] = nameAndSign.exec(rest) ?? [];
    if (start === undefined || name === undefined) throw new InputError(notAssignment);
    skip(start.length);
    const [written] = wholeValue.exec(rest) ?? [];
    if (written === undefined)
      throw new InputError(`The value on line ${line} lacks its closing quote. ${useSingleQuotes}`);

    const earlier = lineOfName.get(name);
    if (earlier !== undefined) variables.set(name, { doubt: `Lines ${earlier} and ${line} both set it. Keep one.` });
    else variables.set(name, sign === "=" ? readValue(written, line) : { doubt: notAssignment });
    lineOfName.set(name, line);
    skip(written.length + 1);
  }
  return variables;
}

function readValue(written: string, line: number): Variable {
  const refuse = (cause: string, advice = useSingleQuotes): Variable => ({
    doubt: `The value on line ${line} ${cause}. ${advice}`,
  });
  const [quoted, single, double] = inQuotes.exec(written) ?? [];
  const value = single?.replaceAll("'\\''", "'") ?? double ?? written;
  if (value.includes("\ufffd")) return refuse("is not UTF-8 text", "Save the file as UTF-8.");
  const unresolved = whyUnresolved(value.trim());
  if (unresolved)
    return refuse(unresolved, "Run this command through your secrets tool, so that it sets the variable.");

  if (/[$\\`]/.test(double ?? "")) return refuse("has $, \\ or ` in double quotes, where some programs replace them");
  if (quoted !== undefined) return { value };
  if (/^['"]/.test(written)) return refuse("goes on after its closing quote");
  const [, cause] = doubtsWithoutQuotes.find(([pattern]) => pattern.test(written)) ?? [];
  return cause ? refuse(cause, `If that is no part of the value, remove it. ${useSingleQuotes}`) : { value };
}
