// A field that takes a file's content also takes the text itself, so a file's name in it is easily taken for that text.
import { statSync } from "node:fs";
import { resolve } from "node:path";
import { locate } from "../formats/io.js";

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
  try {
    return couldBeName(text) && statSync(resolve(locate(folder), text)).isFile();
  } catch {
    return false;
  }
}

/** The reference to a file, in a form that can be pasted into YAML. */
export function referenceTo(path: string): string {
  return `{ file: ${/^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "''")}'`} }`;
}

/** Whether a text is too short to be a certificate or metadata, and has none of their signs. */
export function couldBeName(text: string): boolean {
  return text !== "" && text.length <= maxNameLength && !/[\r\n<]|-----/.test(text);
}
