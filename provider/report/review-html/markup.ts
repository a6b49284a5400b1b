// The one way in which text gets into the page. Whatever is put into the template is escaped, unless the template made it.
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

export function bulletList(texts: string[]): Markup {
  return html`<ul>
    ${texts.map((text) => html`<li>${lines(text)}</li>`)}
  </ul>`;
}

export function tableHead(...headings: string[]): Markup {
  return html`<thead>
    <tr>
      ${headings.map((heading) => html`<th scope="col">${heading}</th>`)}
    </tr>
  </thead>`;
}
