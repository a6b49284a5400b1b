// Reads the files that a person names, with a limit on their size and errors that say what to do.
import { closeSync, openSync, readSync } from "node:fs";
import { InputError } from "../formats/input-error.js";
import { locate } from "../formats/io.js";

export const megabyte = 1024 * 1024;

const readFailures: Record<string, string> = {
  ENOENT: "does not exist. Check the path",
  ENOTDIR: "does not exist. Check the path",
  EISDIR: "is a folder. Name a file",
  EACCES: "may not be read by this user. Check its permissions",
};

/** Reads in chunks, so that the limit also holds for a pipe or a device. Errors call the file by `name`. */
export function readBytes(path: string, limit: number, name: string = path): Buffer {
  const chunks: Buffer[] = [];
  let descriptor: number | undefined;
  try {
    descriptor = openSync(locate(path), "r");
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
    if (descriptor !== undefined) closeSync(descriptor);
  }
  throw new InputError(`${name} is larger than the limit of ${limit / megabyte} MB. Check that it is the right file.`);
}

/**
 * Decodes UTF-8, or UTF-16 if a byte-order mark or a zero in the first two bytes shows that. Code pages are not
 * guessed.
 */
export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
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

function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  return "utf-8";
}
