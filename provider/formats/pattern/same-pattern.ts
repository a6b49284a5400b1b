import { foldCase } from "./case.js";
import { canonicalPattern, literalOf } from "./pattern.js";

/** A form that is equal for two patterns only if they surely match the same values. */
export function comparablePattern(pattern: string, ignoreCase: boolean): string {
  const literal = literalOf(pattern);
  if (literal !== undefined) return `literal ${ignoreCase ? lowerAscii(literal) : literal}`;
  const canonical = canonicalPattern(pattern);
  return `pattern ${ignoreCase ? withPlainLettersInLowerCase(canonical) : canonical}`;
}

/** Java's case flag folds ASCII. Whether the array folds more is unknown, so `ä` and `Ä` stay different. */
function lowerAscii(text: string): string {
  return foldCase(text, "ascii");
}

/**
 * Case has a meaning in escapes (`\d`, `\D`), in classes (`[A-z]`) and in flags (`(?-i)`), so only the letters outside
 * them are folded, and none at all where flags or nested classes make that uncertain.
 */
function withPlainLettersInLowerCase(pattern: string): string {
  if (/\(\?[^:=!]|\\[QcN]|\[\^?\]|\[(?:\\.|[^\]\\])*\[/s.test(pattern)) return pattern;
  return pattern.replace(/\\[pP](?:\{[^}]*\}|.)|\\.|\[(?:\\.|[^\]\\])*\]|([A-Z]+)/gs, (part, letters?: string) =>
    letters === undefined ? part : lowerAscii(letters),
  );
}
