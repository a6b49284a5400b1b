// Matches the patterns of role mappings as an array does, which is with Java's regular expressions.
import { Script } from "node:vm";
import { RE2JS } from "re2js";

interface Matching {
  ignoreCase: boolean;
  wholeValue: boolean;
  /** Whether ignoring case, by the flag or by `(?i)`, goes beyond A to Z. Default: false, as in Java. */
  foldsUnicode?: boolean;
}

const backtrackingLimitMs = 100;
const testValues = new Script("values.some((value) => expression.test(value))");

/** Java's class intersections, which both engines here would read as plain characters. */
const classIntersection = /\[[^\]]*&&/;

/** Escapes that mean one thing to Java and another to JavaScript. */
const javaOnlyEscape = /\\[AEGHNPQRVXZaehpvz]/;

const inlineCaseFlag = /\(\?[a-z]*i/;

/** Which characters are replaced by ones that have no case, and how far their code points move. See `withStandIns`. */
interface StandIns {
  moved: RegExp;
  offset: number;
}

/** For RE2. Ideographs are letters, so `\p{L}` goes on matching what they stand for. */
const ideographs: StandIns = { moved: /[\u0080-\ud7ff]/g, offset: 0x20000 };

/** For JavaScript's engine, which would read each of those ideographs as two characters. */
const privateUse: StandIns = { moved: /[\u0080-\u18ff]/g, offset: 0xe000 };

/**
 * Whether a Java regular expression matches any of the values. RE2 takes linear time. What it lacks (lookaround,
 * backreferences) runs on JavaScript's engine under a time limit. A pattern that neither can evaluate grants nothing.
 */
export function matchesAny(pattern: string, values: readonly string[], matching: Matching): boolean {
  const withoutEscapedPunctuation = pattern.replace(/\\[^A-Za-z]/g, "_");
  if (classIntersection.test(withoutEscapedPunctuation)) return false;
  const foldsAsciiOnly = !matching.foldsUnicode && (matching.ignoreCase || inlineCaseFlag.test(pattern));
  const matchWith = (engine: typeof matchLinearly, standIns: StandIns): boolean =>
    foldsAsciiOnly
      ? engine(
          withStandIns(withoutHexEscapes(pattern), standIns),
          values.map((value) => withStandIns(value, standIns)),
          matching,
        )
      : engine(pattern, values, matching);
  try {
    return matchWith(matchLinearly, ideographs);
  } catch {
    // RE2 has refused the pattern's syntax.
    return !javaOnlyEscape.test(withoutEscapedPunctuation) && matchWith(matchWithTimeLimit, privateUse);
  }
}

/**
 * Both engines fold the case of every letter. To keep that to A to Z, the characters beyond ASCII are moved, in the
 * pattern and the values alike, to a block that has no case. They keep their order, so ranges keep their meaning.
 */
function withStandIns(text: string, { moved, offset }: StandIns): string {
  return text.replace(moved, (character) => String.fromCodePoint(character.charCodeAt(0) + offset));
}

/** Writes out `\xe4`, `\x{e4}` and `\u00e4`, so that they are moved as the character itself is. */
function withoutHexEscapes(pattern: string): string {
  return pattern.replace(/\\(?:x[\dA-Fa-f]{2}|x\{[\dA-Fa-f]{2,4}\}|u[\dA-Fa-f]{4}|.)/g, (escape) => {
    const code = parseInt(escape.replace(/^\\[xu]\{?/, ""), 16);
    return code >= 0x80 ? String.fromCharCode(code) : escape;
  });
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
