// The benchmark prints its results as the rows of a Markdown table.
import type { Timing } from "./timing.js";

export const seconds = ({ seconds }: Pick<Timing, "seconds">): string => `${seconds.toFixed(seconds < 10 ? 2 : 1)} s`;

export const times = (slower: Timing, faster: Timing): number => slower.seconds / faster.seconds;

export function row(work: string, measured: string, target = "", met?: boolean): void {
  console.log(`| ${work} | ${measured} | ${target}${met === undefined ? "" : met ? ": met" : ": **missed**"} |`);
}
