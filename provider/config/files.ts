// Reads the files that a person names, and recognises a file's name where its content was expected.
import { isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync, statSync, type Stats } from "node:fs";
import { resolve } from "node:path";
import { getOrCreate } from "../formats/cache.js";
import { InputError } from "../formats/input-error.js";
import { currentIo, locate, type Io } from "../formats/io.js";

export const megabyte = 1024 * 1024;

const readFailures: Record<string, string> = {
  ENOENT: "does not exist. Check the path",
  ENOTDIR: "does not exist. Check the path",
  EISDIR: "is a folder. Name a file",
  EACCES: "may not be read by this user. Check its permissions",
};

/** A pipe gives its bytes only once, and a run may read a reference for several fields, or load its document again. */
const pipesOfRuns = new WeakMap<Io, Map<string, Buffer>>();

/** Errors call the file by `name`. */
export function readBytes(path: string, limit: number, name: string = path): Buffer {
  const found = statIfPossible(locate(path));
  if (!found?.isFIFO() && !found?.isSocket()) return readInChunks(path, limit, name);
  // Some programs give their children sockets in place of pipes. Those cannot be opened by name, only read as they are.
  const [, inherited] = /^\/dev\/fd\/(\d+)$/.exec(path.replace(/^\/dev\/stdin$/, "/dev/fd/0")) ?? [];
  const source = found.isSocket() && inherited !== undefined ? Number(inherited) : path;
  const pipes = getOrCreate(pipesOfRuns, currentIo(), () => new Map<string, Buffer>());
  return getOrCreate(pipes, `${found.dev}:${found.ino}`, () => readInChunks(source, limit, name));
}

function statIfPossible(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** Reads a path or an open descriptor in chunks, so that the limit also holds for a pipe or a device. */
function readInChunks(source: string | number, limit: number, name: string): Buffer {
  const chunks: Buffer[] = [];
  let descriptor: number | undefined;
  try {
    descriptor = typeof source === "number" ? source : openSync(locate(source), "r");
    for (let size = 0; size <= limit;) {
      const chunk = Buffer.allocUnsafe(64 * 1024);
      const length = readSync(descriptor, chunk);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(chunk.subarray(0, length)));
      size += length;
    }
  } catch (error) {
    const code = String((error as NodeJS.ErrnoException).code);
    throw new InputError(`${name} ${readFailures[code] ?? `cannot be read (${code})`}.`);
  } finally {
    if (descriptor !== undefined && descriptor !== source) closeSync(descriptor);
  }
  throw new InputError(`${name} is larger than the limit of ${limit / megabyte} MB. Check that it is the right file.`);
}

/**
 * Decodes UTF-8, or UTF-16 if a byte-order mark or a zero in the first two bytes shows that. Code pages are not
 * guessed.
 */
export function decodeText(bytes: Uint8Array): string {
  const encoding = detectEncoding(bytes);
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes("\0")) return text;
  } catch {
    // The decoder's error does not say where the bad bytes are, so the line is looked for below.
  }
  const lines = new TextDecoder(encoding).decode(bytes).split("\n");
  const line = lines.findIndex((text) => text.includes("\uFFFD") || text.includes("\0")) + 1;
  throw new InputError(`Line ${line} is not UTF-8 or UTF-16 text. Save the file as UTF-8.`);
}

/** Also takes a file in a code page, whose bytes become U+FFFD. The caller has to refuse that in any value that it uses. */
export function decodeAnyText(bytes: Buffer): string {
  // UTF-16 has zeros.
  return isUtf8(bytes) || bytes.includes(0) ? decodeText(bytes) : bytes.toString();
}

function detectEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  return "utf-8";
}

// A field that takes a file's content also takes the text itself, so a file's name in it is easily taken for that text.
const maxNameLength = 255;
const extension = /.\.(txt|text|md|html?|rtf|docx?|banner|xml|pem|crt|ce?rt|cer|der|p7[bc]|pfx|p12|jwt|key|token)$/i;
const startOfPath = /^(\.{0,2}\/|~\/|\.{1,2}\\|[A-Za-z]:[\\/])/;

/** Whether a text reads as a file's name, such as `banner.txt` or `./motd`, and not as a sentence or an address. */
export function looksLikeFileName(text: string): boolean {
  return couldBeName(text) && !/\s|:\/\//.test(text) && (hasFileExtension(text) || startOfPath.test(text));
}

/** A name with such an ending is safe to repeat in a message, where other text might be a misplaced secret. */
export function hasFileExtension(text: string): boolean {
  return couldBeName(text) && extension.test(text) && !text.includes("://");
}

export function namesExistingFile(text: string, folder: string): boolean {
  return couldBeName(text) && statIfPossible(resolve(locate(folder), text))?.isFile() === true;
}

/** The reference to a file, in a form that can be pasted into YAML. */
export function referenceTo(path: string): string {
  return `{ file: ${/^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "''")}'`} }`;
}

/** Whether a text is too short to be a certificate or metadata, and has none of their signs. */
export function couldBeName(text: string): boolean {
  return text !== "" && text.length <= maxNameLength && !/[\r\n<]|-----/.test(text);
}
