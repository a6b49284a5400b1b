// Finds texts that the eye could take for one another, without comparing each text with every other.
import { getOrCreate } from "../formats/cache.js";
import { invisible, oneLine } from "./escape.js";

/** Alphabets that share the shapes of many letters. */
const alphabets = ["Latin", "Cyrillic", "Greek", "Armenian", "Cherokee", "Coptic", "Lisu"].map(
  (script) => new RegExp(`\\p{Script=${script}}`, "u"),
);
/** Punctuation and symbols, and then the letters that have the shape of an i, an l or an apostrophe. */
const similarShapes = [/[\p{P}\p{S}]/u, /[i\u0131]/u, /[lI\u01c0]/u, /['\u02b9-\u02bf]/u];
const mayPassForAnother = new RegExp([...alphabets, ...similarShapes].map(({ source }) => source).join("|"), "u");

/** So few texts are compared one by one. */
const fewTexts = 4;

/** Texts with equally many visible characters, of which the first `depth` are the same. */
interface Branch {
  members: { text: string; characters: string[] }[];
  depth: number;
  /** The members by their next character. They are divided only when a search gets here. */
  next?: Map<string, Branch>;
}

/** Gives a function that tells whether a text looks like one of `texts` that it is not. */
export function indexLookAlikes(texts: string[]): (text: string) => boolean {
  const byPrintedForm = new Map<string, string[]>();
  const byLength = new Map<number, Branch>();
  for (const text of new Set(texts)) {
    const characters = visibleCharacters(text);
    getOrCreate(byPrintedForm, oneLine(text), (): string[] => []).push(text);
    getOrCreate(byLength, characters.length, () => emptyBranch(0)).members.push({ text, characters });
  }

  return (text) => {
    if (byPrintedForm.get(oneLine(text))?.some((other) => other !== text)) return true;
    const characters = visibleCharacters(text);
    const isAlike = (other: Branch["members"][number]): boolean =>
      other.text !== text && characters.every((character, at) => mayPassFor(character, other.characters[at] ?? ""));
    const pending = [byLength.get(characters.length) ?? emptyBranch(0)];
    for (let branch = pending.pop(); branch; branch = pending.pop()) {
      const character = characters[branch.depth];
      if (character !== undefined && branch.members.length > fewTexts) pending.push(...follow(branch, character));
      else if (branch.members.some(isAlike)) return true;
    }
    return false;
  };
}

function emptyBranch(depth: number): Branch {
  return { members: [], depth };
}

/** The branches whose next character may pass for this one. */
function follow(branch: Branch, character: string): Branch[] {
  const next = (branch.next ??= divide(branch));
  const candidates = next.size > 1 && !mayPassForAnother.test(character) ? [character] : [...next.keys()];
  return candidates.flatMap((other) => (mayPassFor(character, other) ? (next.get(other) ?? []) : []));
}

function divide({ members, depth }: Branch): Map<string, Branch> {
  const next = new Map<string, Branch>();
  for (const member of members) {
    getOrCreate(next, member.characters[depth] ?? "", () => emptyBranch(depth + 1)).members.push(member);
  }
  return next;
}

function visibleCharacters(text: string): string[] {
  return Array.from(text.normalize("NFKC").replace(invisible, "").replace(/\s+/g, " ").trim());
}

function mayPassFor(one: string, other: string): boolean {
  if (one === other) return true;
  // Escapes would not help with two ASCII characters, and any other dash, quote or comma may pass for one of them.
  if (/^[ -~]*$/.test(one + other)) return false;
  if (similarShapes.some((shapes) => shapes.test(one) && shapes.test(other))) return true;
  const [first, second] = [one, other].map((letter) => alphabets.find((alphabet) => alphabet.test(letter)));
  return first !== undefined && second !== undefined && first !== second;
}
