// Reads `--env-file`. Node's own parser, like dotenv, cuts `ab#cd` to `ab` and drops trailing spaces without a word, and
// shells and Docker read such lines differently again. A password that is cut short costs a failed login, or is set on
// an array. So this reader takes only lines whose meaning is beyond doubt, and no message quotes any part of a value.
import { statSync } from "node:fs";
import { decodeText, megabyte, readBytes } from "../engine/document.js";
import { InputError } from "../formats/input-error.js";
import { currentIo, locate } from "../formats/io.js";
import { CommandError } from "./errors.js";
import { tell } from "./terminal.js";

const lineWithoutVariable = /^[ \t]*(?:#.*)?(?:\n|$)/;
const nameAndSign = /^[ \t]*(?:export[ \t]+)?([A-Za-z_][\w.-]*)=/;
/** As in a shell, `'\''` puts a single quote between single quotes. */
const inQuotes = /^(?:'([^']*(?:'\\''[^']*)*)'|"([^"]*)")(?:[ \t]+(?:#.*)?)?(?:\n|$)/;

const useSingleQuotes = "Put the whole value in single quotes: NAME='value'. Write a single quote inside it as '\\''.";

/** Sets the variables that the environment does not have already. Among the files, the last one wins. */
export function loadEnvFiles(files: string[]): void {
  const { env } = currentIo();
  const variables = new Map(
    files.flatMap((file) => [...readEnvFile(file)].map(([name, value]) => [name, { value, file }] as const)),
  );
  for (const [name, { value, file }] of variables) {
    if (!Object.hasOwn(env, name)) env[name] = value;
    if (env[name] === value) continue;
    const text = `${name} has another value in the environment than in ${file}. The environment's is used. To use the file's, unset ${name}.`;
    tell({ level: "warning", text });
  }
}

function readEnvFile(file: string): Map<string, string> {
  // Node reads the file of any --env-file among its arguments before this program starts, which empties a pipe.
  const found = statSync(locate(file), { throwIfNoEntry: false });
  if (found?.isFIFO() || found?.isSocket()) {
    throw new CommandError(`--env-file ${file} is a pipe. Name a regular file, or set the variables themselves.`);
  }
  try {
    return parseVariables(decodeText(readBytes(file, megabyte)));
  } catch (error) {
    throw error instanceof InputError ? new CommandError(`--env-file ${file}: ${error.message}`) : error;
  }
}

export function parseVariables(text: string): Map<string, string> {
  const variables = new Map<string, string>();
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
    const [start, name] = nameAndSign.exec(rest) ?? [];
    if (start === undefined || name === undefined) {
      throw new InputError(`Line ${line} is not NAME=value. Write it so, without spaces around the = sign.`);
    }
    const earlier = lineOfName.get(name);
    if (earlier !== undefined) throw new InputError(`Lines ${earlier} and ${line} set the same variable. Keep one.`);
    lineOfName.set(name, line);
    skip(start.length);
    const { value, length } = readValue(rest, line);
    variables.set(name, value);
    skip(length);
  }
  return variables;
}

/** The value at the start of the text, and how many characters it takes up. */
function readValue(text: string, line: number): { value: string; length: number } {
  const ambiguous = (cause: string): InputError =>
    new InputError(`The value on line ${line} ${cause}. ${useSingleQuotes}`);

  if (/^['"]/.test(text)) {
    const [whole, single, double = ""] = inQuotes.exec(text) ?? [];
    if (whole === undefined) throw ambiguous("lacks its closing quote, or goes on after it");
    if (/[$\\`]/.test(double)) throw ambiguous("has $, \\ or ` in double quotes, where some programs replace them");
    return { value: single?.replaceAll("'\\''", "'") ?? double, length: whole.length };
  }
  const [value = ""] = text.split("\n", 1);
  if (/[#$\\`'"]/.test(value)) throw ambiguous("has #, $, \\ or a quote, which programs read in different ways");
  if (/^[‘’‚“”„«»‹›]|[‘’“”«»‹›]$/.test(value))
    throw ambiguous("starts or ends with a typographic quote, which would become a part of it");
  if (value !== value.trim()) throw ambiguous("starts or ends with a space, which some programs drop");
  return { value, length: value.length + 1 };
}
