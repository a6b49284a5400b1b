import { oneLine } from "../../report/escape.js";
import { tell } from "../terminal.js";

/** The addresses and arrays that do not get into the document. Any one of them makes the exit code 1. */
export class Omissions {
  readonly names: string[] = [];

  add(name: string, reason: string): void {
    this.names.push(name);
    tell({ level: "error", text: `${oneLine(name)}: ${reason}` });
    process.exitCode = 1;
  }
}
