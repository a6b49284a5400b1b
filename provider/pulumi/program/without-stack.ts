/**
 * For an error that is thrown inside an `apply`. Pulumi's runner formats each error's stack, even one that it does not
 * show, and Node 20 can take most of a minute over a stack that passes through the SDK's own source.
 */
export function withoutStack<Thrown extends Error>(error: Thrown): Thrown {
  error.stack = error.message;
  return error;
}
