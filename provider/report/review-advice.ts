/**
 * Renders advice in which names of fields and commands stand between backticks. Only plain words count as `code`, so
 * that part needs no escaping in any format.
 */
export function renderAdvice<Part>(advice: string, render: Record<"text" | "code", (part: string) => Part>): Part[] {
  return advice.split(/`(\w[\w .-]*)`/).map((part, index) => (index % 2 === 0 ? render.text(part) : render.code(part)));
}
