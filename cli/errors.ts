/** The command could not be done, for a reason that the message gives in full. The exit status is 1. */
export class CommandError extends Error {
  override readonly name = 'CommandError';
}
