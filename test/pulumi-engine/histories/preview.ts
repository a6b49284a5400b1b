/* Reads the text that `pulumi up` prints without a terminal, which is all that its user has to go by. */

const actions = { "+": "add", "~": "update", "-": "remove" };

/**
 * What the preview showed. `changes` are the entries of the provider's plans, in the shape of the command's JSON, with
 * `drift` set on those that a refresh reported. `deleted` holds the type and name of each resource that the engine
 * said it would delete or replace.
 */
export function readPreview(preview) {
  const lines = preview.split("\n");
  return { changes: changesIn(lines), deleted: lines.flatMap(deletedResource) };
}

/** Whether the text has this entry as a removal in a plan, or in a sentence about removing. */
export function namesRemoval(text, { resource, entry }) {
  const lines = text.split("\n");
  const isPlanned = changesIn(lines).some(
    (change) => change.action === "remove" && change.resource === resource && change.entry === entry,
  );
  const addresses = entry === undefined ? [resource] : [`${resource}.${entry}`, `${resource} ${entry}`];
  const hasAddress = (line) =>
    addresses.some((address) => ` ${line.replace(/[,;]|[.:](?= |$)/g, " ")} `.includes(` ${address} `));
  return (
    isPlanned || lines.map((line) => line.split(" It left ")[0]).some((line) => /remov/i.test(line) && hasAddress(line))
  );
}

/** Whether the preview says that this section has an input that is not known yet. */
export function warnsOfUnknown(preview, section) {
  return preview.split("\n").some((line) => line.includes(section) && /not (yet )?known|unknown/.test(line));
}

function deletedResource(line) {
  const [, type, name] = /^ [-+]{1,2} +(\S+:\S+) (\S+) (?:delete|replace)(?!.*\[retain\])/.exec(line) ?? [];
  return type ? [`${type}::${name}`] : [];
}

/** A single resource's change has its fields and effects on one line, and the first one follows the array's name. */
function unfolded(line) {
  const [, array, indent, change] = /^(?: {4}Plan for (\S+):)?( +)([+~] [a-z].*)$/.exec(line) ?? [];
  if (!change) return [line];
  const [heading, ...details] = change.split(/ {2}(?=! |[\w.]+(?: on controller \w)?: )/);
  const margin = array ? " ".repeat(6) : indent;
  return [...(array ? [array] : []), margin + heading, ...details.map((detail) => `${margin}    ${detail}`)];
}

function changesIn(lines) {
  const changes = [];
  let drift = false;
  let open;
  for (const line of lines.flatMap(unfolded)) {
    const depth = line.search(/\S/);
    const [, sign, resource, entry] =
      /^ +([-+~]) (saml\.\w+|[a-z][A-Za-z]+)(?:[. ](\S+))?(?: {2}.*)?$/.exec(line) ?? [];
    if (open && depth > open.depth) {
      addDetail(open, line.trim());
    } else if (sign) {
      open = { depth, drift, action: actions[sign], resource, entry, differences: [], effects: [] };
      changes.push(open);
    } else {
      open = undefined;
      drift = /has drifted/.test(line);
    }
  }
  return changes;
}

function addDetail({ action, differences, effects }, line) {
  if (line.startsWith("! ")) return effects.push(line);
  const [, sign, name, text] = /^(?:([-+~]) )?(.*?): (.*)$/.exec(line) ?? [];
  if (name === undefined) return;
  const values = text.split(" → ").map(valueOf);
  const goes = (sign ? actions[sign] : action) === "remove";
  const [from, to] = values.length === 2 ? values : goes ? [values[0], null] : [null, values[0]];
  const [field, controller] = name.split(" on controller ");
  differences.push({ ...(sign ? { subject: name } : { field, controller: controller?.toLowerCase() }), from, to });
}

function valueOf(text) {
  if (text === "(none)") return null;
  return /^(true|false|\d{1,9}(\.\d+)?)$/.test(text) ? JSON.parse(text) : text;
}
