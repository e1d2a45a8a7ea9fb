/** What a call is told, and how it gives rows and sets the key's timer. */
export interface ProcessContext<Out> {
  /** Empty if there is no `keyBy`. */
  readonly key: string;
  /** That of the value or the timer, in epoch milliseconds. */
  readonly time: number;
  /** Gives a row, with this call's key and time. The value is copied. */
  emit(value: Out): void;
  /**
   * Moves the key's one timer to this time, in epoch milliseconds, or clears it. It fires after the values of its own
   * time. From `onValue`, a time that has passed means that value's; from `onTimer`, it is an error.
   */
  wakeAt(time: number | undefined): void;
}

/**
 * What `process` does for each key. Each call returns the key's state, which is `undefined` at first. Returning
 * `undefined` forgets the key and its timer. A call that throws leaves both as they were, emits nothing, and is reported.
 */
export interface ProcessLogic<Value, State, Out> {
  /** Names this kind of state in the status. Another name starts a new state. @default 'process' */
  readonly name?: string | undefined;
  onValue(state: State | undefined, value: Value, context: ProcessContext<Out>): State | undefined;
  /** The timer has been cleared by then, even if this throws. */
  onTimer?: ((state: State, context: ProcessContext<Out>) => State | undefined) | undefined;
}
