// The patterns of role mappings, which an array reads as Java's regular expressions. This is the entrance to the folder.
import { memoise } from "../cache.js";
import { foldCase, isAscii, toRe2, type Folding } from "./re2.js";
import { PatternProblem, tokenise, type Token } from "./tokens.js";

/** A reason is worded to follow "the pattern is not valid: " or "the pattern cannot be evaluated here: ". */
type Problem = { unsupported: string } | { invalid: string };

interface Matcher {
  /** Where case is ignored, that holds for A to Z alone, as in Java. */
  matches(value: string): boolean;
  /** Whether the answer would be the opposite on an array that ignores the case of every letter. */
  dependsOnCase(value: string): boolean;
}

export type CompiledPattern = Matcher | Problem;

/** The pattern that matches this text and nothing else, escaped as the array's manual asks. */
export function escapePattern(literal: string): string {
  return literal.replace(/[\\.[\]{}()<>*+\-=!?^$|]/g, "\\$&");
}

/** The one text that a pattern matches, if the pattern is no more than that text with escapes and outer anchors. */
export const asLiteral: (pattern: string) => string | undefined = memoise((pattern) => {
  const tokens = tryTokenise(pattern);
  if (tokens === undefined) return undefined;
  if (tokens[0]?.kind === "start") tokens.shift();
  if (tokens.at(-1)?.kind === "end") tokens.pop();
  if (!tokens.every((token) => token.kind === "literal")) return undefined;
  return tokens.map((token) => token.character).join("");
});

/** The pattern without needless escapes, for comparing. One that we cannot read stays as it is. */
export const canonicalPattern: (pattern: string) => string = memoise((pattern) => {
  const spellings = tryTokenise(pattern)?.map((token, index, tokens) => {
    if (token.kind !== "literal") return token.source;
    // A bare digit would become part of a back-reference before it.
    if (/\d/.test(token.character) && tokens[index - 1]?.kind === "opaque") return token.source;
    return token.character.replace(/[\\.[{()*+?^$|]/, "\\$&");
  });
  return spellings?.join("") ?? pattern;
});

/** Matches whole values as java.util.regex would, but in linear time, so that no pattern can hang us. */
export function compilePattern(pattern: string, ignoreCase: boolean): Promise<CompiledPattern> {
  return compileOnce(ignoreCase)(pattern);
}

const compileOnce = memoise((ignoreCase: boolean) => memoise((pattern) => compile(pattern, ignoreCase)));

async function compile(pattern: string, ignoreCase: boolean): Promise<CompiledPattern> {
  // Most mappings are one group's name, and need not wait for re2js to load.
  const literal = asLiteral(pattern);
  if (literal !== undefined) return compileLiteral(literal, ignoreCase);
  const translated = translate(pattern, ignoreCase);
  if (typeof translated !== "string") return translated;

  const { RE2JS, RE2JSException } = await import("re2js");
  try {
    const expression = RE2JS.compile(translated);
    const matches = (value: string): boolean => expression.matches(value);
    const hasInlineCaseFlag = /\(\?[a-z]*i/.test(pattern);
    if (!ignoreCase && !hasInlineCaseFlag) return { matches, dependsOnCase: () => false };
    const isAsciiOnly = isAscii(pattern) && !/\\[xu]/.test(pattern);
    // Most directories are all ASCII, so this is compiled only when needed. It has the shape of the first, and cannot fail.
    let unicodeExpression: typeof expression | undefined;
    const dependsOnCase = (value: string): boolean => {
      if (isAsciiOnly && isAscii(value)) return false;
      unicodeExpression ??= RE2JS.compile(toRe2(tokenise(pattern), ignoreCase, "unicode"));
      return unicodeExpression.matches(value) !== matches(value);
    };
    return { matches, dependsOnCase };
  } catch (error) {
    // The syntax is our own, so all that RE2 can object to is its size, such as nested counts.
    if (error instanceof RE2JSException) return { unsupported: "it is too large" };
    throw error;
  }
}

function compileLiteral(literal: string, ignoreCase: boolean): Matcher {
  if (!ignoreCase) return { matches: (value) => value === literal, dependsOnCase: () => false };
  const expected = { ascii: foldCase(literal, "ascii"), unicode: foldCase(literal, "unicode") };
  const matchesWith = (folding: Folding, value: string): boolean =>
    value.length === literal.length && foldCase(value, folding) === expected[folding];
  const isAsciiOnly = isAscii(literal);
  return {
    matches: (value) => matchesWith("ascii", value),
    dependsOnCase: (value) =>
      !(isAsciiOnly && isAscii(value)) && matchesWith("unicode", value) && !matchesWith("ascii", value),
  };
}

/** What `compilePattern` would object to, if anything. Only counts or great length can be too much for re2js, so only those load it. */
export async function problemOfPattern(pattern: string): Promise<Problem | undefined> {
  const outcome =
    pattern.includes("{") || pattern.length > 200 ? await compilePattern(pattern, false) : translate(pattern, false);
  return typeof outcome === "string" || "matches" in outcome ? undefined : outcome;
}

function translate(pattern: string, ignoreCase: boolean): string | Problem {
  try {
    return toRe2(tokenise(pattern), ignoreCase);
  } catch (error) {
    if (!(error instanceof PatternProblem)) throw error;
    return error.verdict === "invalid" ? { invalid: error.message } : { unsupported: error.message };
  }
}

/** Undefined for a pattern that cannot be read. */
export function tryTokenise(pattern: string): Token[] | undefined {
  try {
    return tokenise(pattern);
  } catch (error) {
    if (error instanceof PatternProblem) return undefined;
    throw error;
  }
}

/** A form that is equal for two patterns only if they surely match the same values. */
export function comparablePattern(pattern: string, ignoreCase: boolean): string {
  const literal = asLiteral(pattern);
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
