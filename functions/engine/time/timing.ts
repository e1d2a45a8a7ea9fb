import { type Branch, hasTimeBy } from '../definition.ts';
import { DefinitionError } from '../errors.ts';
import { type Duration, HOUR, MINUTE, SECOND, toMillis } from './duration.ts';

export interface TimeOptions {
  /** @default 'event' after `timeBy`, or if the source's events have a time and the window is not `running`; else 'arrival' */
  readonly time?: 'event' | 'arrival' | undefined;
  /** How far the watermark stays behind the newest event. @default '10s' */
  readonly outOfOrder?: Duration | undefined;
  /** How long after its end a window is still revised by stragglers. Before a later stage, how long it waits for them. @default '1h', or 0 before a later stage */
  readonly allowedLateness?: Duration | undefined;
  /** How long a silent shard or source is waited for. @default '10s' */
  readonly idle?: Duration | undefined;
  /** How far past its arrival an event may be stamped before it is rejected. @default '5m' */
  readonly maxAhead?: Duration | undefined;
}

/** A pipeline's clock: its first stage's `TimeOptions` with the defaults filled in, in milliseconds, and what follows. */
export interface Timing {
  readonly time: 'event' | 'arrival';
  readonly outOfOrder: number;
  readonly allowedLateness: number;
  readonly idle: number;
  readonly maxAhead: number;
  /** 1 if a value that is stamped at the watermark itself is late. The watermark then keeps that much further back. */
  readonly edge: 0 | 1;
  /** How far the watermark stays behind the newest event, or by arrival behind the clock. */
  readonly lag: number;
  /** The same for a file, in which nothing is late unless the pipeline asks for that. */
  readonly lagInFile: number;
  /** How long stragglers revise a closed window. */
  readonly revisesFor: number;
}

export const TIME_OPTIONS = ['time', 'outOfOrder', 'allowedLateness', 'idle', 'maxAhead'];

export interface TimingNeeds {
  /** The clock to go by when the options name none, and the sources allow both. */
  readonly prefers: Timing['time'];
  readonly edge: Timing['edge'];
  /** Whether a row must never be revised. Lateness is then a delay. */
  readonly isFinal: boolean;
}

const hasTime = (branch: Branch): boolean => branch.source.time !== undefined || hasTimeBy(branch);

export function checkTimes(branches: readonly Branch[], time: Timing['time']): void {
  const untimed = time === 'event' && branches.find((branch) => !hasTime(branch));
  if (!untimed) return;
  throw new DefinitionError(
    `Events of the source "${untimed.source.name}" have no time of their own: set time to arrival, or add timeBy().`,
  );
}

export function timingOf(options: TimeOptions, branches: readonly Branch[], needs: TimingNeeds): Timing {
  const { prefers, edge, isFinal } = needs;
  const { time = branches.some(hasTimeBy) ? 'event' : branches.some(hasTime) ? prefers : 'arrival' } = options;
  if (time !== 'event' && time !== 'arrival') throw new DefinitionError(`time is "${time}": use event or arrival.`);
  checkTimes(branches, time);
  const outOfOrder = toMillis(options.outOfOrder ?? 10 * SECOND, 'outOfOrder');
  const allowedLateness = toMillis(options.allowedLateness ?? (isFinal ? 0 : HOUR), 'allowedLateness');
  const lag = outOfOrder + (isFinal ? allowedLateness : 0) + edge;
  return {
    time,
    outOfOrder,
    allowedLateness,
    idle: toMillis(options.idle ?? 10 * SECOND, 'idle'),
    maxAhead: toMillis(options.maxAhead ?? 5 * MINUTE, 'maxAhead'),
    edge,
    lag: time === 'event' ? lag : edge,
    lagInFile: options.outOfOrder === undefined ? Infinity : lag,
    revisesFor: isFinal ? 0 : allowedLateness,
  };
}
