// The one way in which text gets into the page. Whatever is put into the template is escaped, unless the template made it.
import type { RuleStatus } from "../../../schema/review.js";
import { oneLine, xml } from "../escape.js";

class Markup {
  constructor(readonly source: string) {}
}

export type { Markup };

/** `false` and `undefined` give nothing, so that a part can depend on a condition. */
export type Content = Markup | string | number | false | undefined | Content[];

/** Put a value only between tags or into a quoted attribute, and never make an address from it. */
export function html(literals: TemplateStringsArray, ...values: Content[]): Markup {
  const parts = literals.map((literal, index) => literal.replace(/\n +/g, "\n") + toHtml(values[index]));
  return new Markup(parts.join(""));
}

function toHtml(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (Array.isArray(content)) return content.map(toHtml).join("");
  return content === false || content === undefined ? "" : xml(oneLine(String(content)));
}

/** A style sheet cannot be escaped, so only our own constant may be given here. */
export function styleElement(styleSheet: string): Markup {
  return new Markup(`<style>${styleSheet}</style>`);
}

/** A name from outside. It is isolated, so that one in a right-to-left script does not reorder its neighbours. */
export function isolated(name: string): Markup {
  return html`<bdi>${name}</bdi>`;
}

/** Text that may have several lines. */
export function lines(text: string): Content {
  const separate = text.replace(/\n$/, "").split("\n");
  return separate.map((line, index) => [index > 0 && html`<br />`, line]);
}

/** An inline list. Each name has a box, since it may hold a space. The spaces between them keep copied names apart. */
export function nameList(names: string[]): Markup {
  return html`<ul class="names">
    ${names.map((name) => [html`<li>${isolated(name)}</li>`, " "])}
  </ul>`;
}

/** For an overview, where the names of more than a few arrays would take too much room. */
export function namesOrCount(arrays: string[]): Content {
  if (arrays.length > 3) return `${arrays.length} arrays`;
  return arrays.length > 0 && nameList(arrays);
}

export function bulletList(items: Content[]): Markup {
  return html`<ul>
    ${items.map((item) => html`<li>${typeof item === "string" ? lines(item) : item}</li>`)}
  </ul>`;
}

/** A box that says what is not known. Without `items` there is none. */
export function unknownNotice(title: string, items: Content[]): Content {
  if (items.length === 0) return undefined;
  return html`<div class="notice unknown"><b>${labelledSign("unknown", title)}</b>${bulletList(items)}</div>`;
}

/** The terms that have a value. */
export function factList(facts: [term: string, value: Content][], style = "facts"): Markup {
  const given = facts.filter(([, value]) => value !== undefined);
  return html`<dl class="${style}">
    ${given.map(([term, value]) => [html`<dt>${term}</dt>`, html`<dd>${value}</dd>`])}
  </dl>`;
}

export function tableRow(heading: Content, cells: Content[]): Markup {
  return html`<tr>
    <th scope="row">${heading}</th>
    ${cells.map((cell) => html`<td>${cell}</td>`)}
  </tr>`;
}

/** A line of its own for names that are too many for a cell of the row above. */
export function membersRow(names: Content, columns: number): Markup {
  return html`<tr class="members">
    <td colspan="${columns}">${names}</td>
  </tr>`;
}

export function tableHead(...headings: string[]): Markup {
  return html`<thead>
    <tr>
      ${headings.map((heading) => html`<th scope="col">${heading}</th>`)}
    </tr>
  </thead>`;
}

/** Those that need the most attention come first. Each has its own sign, so colour is never needed. */
export const statuses: Record<RuleStatus, { sign: string; label: string; meaning: string }> = {
  failed: { sign: "✕", label: "Failed", meaning: "The array does not meet the rule." },
  unknown: { sign: "?", label: "Unknown", meaning: "Not checked, and so not passed." },
  waived: { sign: "W", label: "Waived", meaning: "Not met, but accepted until a set date." },
  "cannot-be-met": { sign: "⊘", label: "Cannot be met", meaning: "No setting can meet it." },
  passed: { sign: "✓", label: "Passed", meaning: "The array meets the rule." },
  "does-not-apply": { sign: "–", label: "Does not apply", meaning: "There is nothing to check." },
};

export function labelledSign(status: RuleStatus, label = statuses[status].label): Markup {
  const sign = html`<span class="sign ${status}" aria-hidden="true">${statuses[status].sign}</span>`;
  return html`<span class="status">${sign}${label}</span>`;
}
