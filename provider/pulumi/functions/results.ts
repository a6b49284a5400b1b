import type { Desired } from "../../../schema/desired.js";
import type { Answer } from "../../who/answer.js";

type WithoutPasswords<T> = T extends unknown[]
  ? T
  : T extends object
    ? { [Key in keyof T as Exclude<Key, "password">]: WithoutPasswords<T[Key]> }
    : T;

/** An array's identity, which old firmware may not tell, and its settings. */
export interface GetArrayResult {
  /** The array's world-wide name. */
  wwn?: string;
  /** The name that the array was given. */
  name?: string;
  /** The serial number of its chassis. */
  serialNumber?: string;
  /** What the array holds, as sections without passwords. */
  access: WithoutPasswords<Omit<Desired, "localUsers" | "trustStore">>;
  /** What could not be read, or needs attention. */
  warnings: string[];
}

/** What `who --live --format json` says of one array. */
export interface GetAccessResult extends Answer {
  /** False if `people` may lack someone, or be wrong about someone. `unknown` says why. */
  complete: boolean;
}
