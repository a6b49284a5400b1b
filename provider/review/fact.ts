// A fact is one thing that the rules need to know about an array: its value, or why it could not be read.
import { hasCode } from "../api/errors.js";
import { failureOf } from "../plan/failure.js";

export interface Gap {
  reason: string;
  /** False if nothing went wrong, and the array simply cannot tell, as with firmware that lacks a feature. */
  isError: boolean;
}

export type Fact<T> = { value: T; gap?: undefined } | { value?: undefined; gap: Gap };

/** Never throws. `read` gives undefined if the reply is sound and leaves the `subject` out. */
export async function readFact<T>(subject: string, read: () => Promise<T | undefined>): Promise<Fact<T>> {
  try {
    const value = await read();
    if (value !== undefined) return { value };
  } catch (error) {
    if (!hasCode(error, "unsupported")) return { gap: { reason: failureOf(error).message, isError: true } };
  }
  return { gap: { reason: `This firmware does not tell ${subject}.`, isError: false } };
}
