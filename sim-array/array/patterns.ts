import { Script } from "node:vm";
import { RE2JS } from "re2js";

interface Matching {
  ignoreCase: boolean;
  wholeValue: boolean;
}

const backtrackingLimitMs = 100;
const testValues = new Script("values.some((value) => expression.test(value))");

/** Java's class intersections, which both engines here would read as plain characters. */
const classIntersection = /\[[^\]]*&&/;

/** Escapes that mean one thing to Java and another to JavaScript. */
const javaOnlyEscape = /\\[AEGHNPQRVXZaehpvz]/;

/**
 * Whether a Java regular expression matches any of the values. RE2 takes linear time. What it lacks (lookaround,
 * backreferences) runs on JavaScript's engine under a time limit. A pattern that neither can evaluate grants nothing.
 */
export function matchesAny(pattern: string, values: readonly string[], matching: Matching): boolean {
  const withoutEscapedPunctuation = pattern.replace(/\\[^A-Za-z]/g, "_");
  if (classIntersection.test(withoutEscapedPunctuation)) return false;
  try {
    return matchLinearly(pattern, values, matching);
  } catch {
    return !javaOnlyEscape.test(withoutEscapedPunctuation) && matchWithTimeLimit(pattern, values, matching);
  }
}

function matchLinearly(pattern: string, values: readonly string[], { ignoreCase, wholeValue }: Matching): boolean {
  const expression = RE2JS.compile(pattern, ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
  return values.some((value) => (wholeValue ? expression.matches(value) : expression.matcher(value).find()));
}

function matchWithTimeLimit(pattern: string, values: readonly string[], { ignoreCase, wholeValue }: Matching): boolean {
  const source = pattern.replace(/^\(\?i\)/, "");
  const flags = ignoreCase || source !== pattern ? "i" : "";
  try {
    // Compiled alone first: `a)|(b` is no pattern, but would become one inside the anchoring group.
    const bare = new RegExp(source, flags);
    const expression = wholeValue ? new RegExp(`^(?:${source})$`, flags) : bare;
    return testValues.runInNewContext({ expression, values }, { timeout: backtrackingLimitMs }) === true;
  } catch {
    return false;
  }
}
