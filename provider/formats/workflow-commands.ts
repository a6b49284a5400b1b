// A CI runner reads a job's output for commands, which can fake a result, mask text or hide the rest of the log.

/**
 * The one character to escape in each: the first colon of `::` at the start of a line, where GitHub's runner ignores
 * white space, and the bracket of `##[` or of Azure's `##vso[` anywhere.
 */
const commandMark = /:(?=:)(?<=^[\s\x85]*:)|\[(?<=##(?:vso)?\[)/gm;

export function holdsWorkflowCommand(text: string): boolean {
  return text.search(commandMark) >= 0;
}

/**
 * Escapes what a runner would obey, in whole lines. JSON and YAML's double quotes read the usual escape, such as
 * `##\u005b`, as the character itself. Another format can give its own.
 */
export function defuseWorkflowCommands(text: string, escape = (code: number) => `\\u00${code.toString(16)}`): string {
  if (!text.includes("::") && !text.includes("##")) return text;
  return text.replace(commandMark, (character) => escape(character.charCodeAt(0)));
}
