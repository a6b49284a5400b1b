// What `review`, `who` and `doctor` have to say, in a form that belongs to no format. text.ts and markdown.ts print it.
// Every string here is unescaped, and the renderers escape it. The exceptions are each `label` and `lead`, which must
// be our own words.

/** Colour on a terminal. It only adds to what the words say. */
export type Tone = "good" | "doubtful" | "bad" | "urgent" | "faint" | "strong";

export interface Page {
  command: string;
  /** For a review, which is kept as evidence: when it was made, and by which version. */
  origin?: { time: string; toolVersion: string };
  /** Sentences. Markdown starts with them. Text ends with them, since a terminal shows the end of a long output. */
  summary: string[];
  errors?: Remark[];
  /** Each is printed before the next is asked for, so a fleet's tables need not fit in memory at once. */
  sections: Iterable<Section>;
  /** Text wraps at this width, and has the labels of remarks in a column. Without it, each remark is one line. */
  width?: number;
}

export interface Section {
  level: 1 | 2;
  heading?: { name: string; detail?: string; tone?: Tone };
  body?: Block[];
  /** What qualifies the body. Like the summary, it comes first in Markdown and last in text. */
  caveats?: Block[];
}

export type Block =
  | { kind: "remarks"; remarks: Remark[] }
  | Note
  | { kind: "table"; headings: string[]; rows: string[][] }
  | Facts
  | { kind: "expiries"; rows: Expiry[] };

export interface Remark {
  label: string;
  text: string;
  tone?: Tone;
}

/** A paragraph. Text has its `label` beside it, and Markdown starts it with the `lead`. */
export interface Note extends Remark {
  kind: "note";
  lead?: string;
  /** `advice` has names between backticks. `yaml` is never wrapped, so that it can be pasted. */
  syntax?: "advice" | "yaml";
}

/** What is known about one thing, such as a person or a controller. */
export interface Facts {
  kind: "facts";
  /** What kind of thing it is, for the head of the Markdown table. */
  label?: string;
  name: string;
  labelWidth: number;
  facts: Fact[];
}

export interface Fact {
  verdict?: { label: string; tone: Tone };
  label: string;
  lines: string[];
}

export interface Expiry {
  day: string;
  timeLeft: string;
  isExpired: boolean;
  use: string;
  title: string;
  places: string[];
  warning?: Remark;
}
