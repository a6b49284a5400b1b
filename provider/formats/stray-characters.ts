// Characters that come along when a name is copied from a web page, a ticket or a word processor, and that the eye misses.

interface StrayKind {
  name: string;
  pattern: RegExp;
  /** What was meant in its place. */
  meant: string;
}

// Persian and Indic words and emoji need joiners and variation selectors, and East Asian names have wide spaces. So
// these count only among ASCII characters.
const strayKinds: StrayKind[] = [
  { name: "a no-break space", pattern: /[\u00a0\u2007\u202f]/gu, meant: " " },
  { name: "a special space", pattern: /[\u2000-\u200a\u205f]|(?<![^ -~])\u3000(?![^ -~])/gu, meant: " " },
  { name: "a line break", pattern: /[\n\r\u0085\u2028\u2029]/gu, meant: "" },
  { name: "a tab", pattern: /\t/gu, meant: " " },
  { name: "a typographic hyphen", pattern: /[\u2010\u2011]/gu, meant: "-" },
  {
    name: "an invisible character",
    pattern: /[\p{Cc}\u00ad\u200b\u2060\ufeff]|(?<![^ -~])\p{Default_Ignorable_Code_Point}+(?![^ -~])/gu,
    meant: "",
  },
];

export interface Cleaned {
  text: string;
  /** What was taken out or replaced, such as "a no-break space (U+00A0)". */
  found: string[];
}

export function withoutStrayCharacters(written: string): Cleaned {
  const found = new Set<string>();
  let text = written;
  for (const { name, pattern, meant } of strayKinds) {
    text = text.replace(pattern, (character) => {
      found.add(`${name} (${codePointOf(character)})`);
      return meant;
    });
  }
  return { text, found: [...found] };
}

/** Such as `U+00A0`, for the first character. */
export function codePointOf(text: string): string {
  return `U+${(text.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0")}`;
}
