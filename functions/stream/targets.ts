import type { Target } from '../engine/time/timekeeper.ts';
import type { TickRecord } from './record.ts';

export type Targets = TickRecord['targets'];

/** A source to pass over is listed after its state, under a name that no state has. */
export const listTarget = (stateId: string, { watermark, passOver }: Target): Targets =>
  [stateId, ...passOver.map((source) => `${stateId} ${source}`)].map((name) => [name, watermark]);

export function targetFor(targets: Targets, stateId: string): Target | undefined {
  const own = targets.filter(([name]) => name.split(' ', 1)[0] === stateId);
  return own[0] && { watermark: own[0][1], passOver: own.slice(1).map(([name]) => name.slice(stateId.length + 1)) };
}
