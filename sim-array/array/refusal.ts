/** A request that the array turns down. The message reaches the client only where the status carries a body. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly invalidFields: string[] = [],
  ) {
    super(message);
  }
}
