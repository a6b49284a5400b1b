export interface BeforeAndAfter<Value> {
  before: Value;
  after: Value;
}

/** Lists each reason once. One that holds only before the plan, or only after it, says so. */
export function labelUnknowns({ before, after }: BeforeAndAfter<string[]>): string[] {
  return [...new Set([...before, ...after])].map((reason) => {
    if (!after.includes(reason)) return `who has access now: ${reason}`;
    if (!before.includes(reason)) return `who has access afterwards: ${reason}`;
    return reason;
  });
}
