import { type Definition, stagesOf } from '../../engine/definition.ts';
import { stateIdOf } from '../../engine/identity.ts';
import { operatorOf } from '../../engine/operators/index.ts';
import { SECOND } from '../../engine/time/duration.ts';
import { plan } from '../../engine/time/schedule.ts';
import type { Ledger } from '../../state/ledger.ts';
import { wakeUp } from '../../stream/queue.ts';
import { encodeTick } from '../../stream/record.ts';
import type { PutEntry, Shard } from '../../stream/stream.ts';
import { listTarget, type Targets } from '../../stream/targets.ts';
import type { Dependencies } from '../dependencies.ts';
import { awaitedBy } from './awaited.ts';
import { liveHeads, viewsOf } from './shards.ts';
import type { Survey } from './survey.ts';

type Needs = Pick<Dependencies, 'stream' | 'timers' | 'clock' | 'telemetry'>;

/** A shard that has not committed its last tick is behind, and more ticks would only lengthen its backlog. */
const TICK_AGAIN = { uncommitted: 15 * SECOND, unchanged: SECOND / 2 };

/** Sends ticks and wake-ups. What it remembers only saves it from repeating them. */
export class Scheduler {
  readonly #definitions: readonly Definition[];
  readonly #needs: Needs;
  readonly #lastTicks = new Map<string, { sentAt: number; targets: string }>();
  #wakeUpAt = -Infinity;

  constructor(definitions: readonly Definition[], needs: Needs) {
    this.#definitions = definitions;
    this.#needs = needs;
  }

  /** Arranges whatever the open windows need in order to close. With none open, that is nothing. */
  async arrange({ ledger, listed, units }: Survey): Promise<void> {
    const { clock, telemetry } = this.#needs;
    const now = clock.now();
    const live = liveHeads(ledger.shards, listed);
    const ticks = new Map<string, Targets>();
    let wakeAt = Infinity;
    let lag = 0;
    for (const definition of this.#definitions) {
      const [first] = stagesOf(definition);
      const { timing } = operatorOf(first);
      const awaited = awaitedBy(definition, ledger, units);
      if (!awaited || !timing) continue;
      const stateId = stateIdOf(first);
      const next = plan(now, timing, awaited, viewsOf(live, stateId));
      for (const [shard, watermark] of next.ticks) {
        const own = watermark === undefined ? [] : listTarget(stateId, { watermark, passOver: next.passOver ?? [] });
        ticks.set(shard, [...(ticks.get(shard) ?? []), ...own]);
      }
      wakeAt = Math.min(wakeAt, next.wakeAt);
      lag = Math.max(lag, next.holdUp?.behind ?? 0);
    }
    telemetry.metric('WatermarkLagSeconds', Math.round(lag / SECOND));
    await this.wakeAt(Math.min(wakeAt, await this.#tick(ticks, ledger, listed, now)));
  }

  async wakeAt(time: number): Promise<void> {
    const now = this.#needs.clock.now();
    if (time === Infinity || (this.#wakeUpAt > now && this.#wakeUpAt < time + SECOND)) return;
    const message = wakeUp(time - now);
    await this.#needs.timers.send([message]);
    this.#wakeUpAt = now + (message.delaySeconds ?? 0) * SECOND;
  }

  /** Returns when to look again, in case a tick was held back or is lost. */
  async #tick(ticks: Map<string, Targets>, ledger: Ledger, listed: readonly Shard[], now: number): Promise<number> {
    const entries: (PutEntry & { shard: string; targets: string })[] = [];
    let againAt = ticks.size > 0 ? now + TICK_AGAIN.uncommitted : Infinity;
    for (const { id, firstKey, closed } of listed) {
      const targets = ticks.get(id);
      // A closed shard is finished by its children, which are ticked since they have not started.
      if (!targets || closed) continue;
      const last = this.#lastTicks.get(id) ?? { sentAt: -Infinity, targets: '' };
      const isCommitted = (ledger.shards.get(id)?.tickAt ?? -Infinity) >= last.sentAt;
      const pause = !isCommitted ? TICK_AGAIN.uncommitted : last.targets === String(targets) ? TICK_AGAIN.unchanged : 0;
      if (now < last.sentAt + pause) againAt = Math.min(againAt, last.sentAt + pause);
      else {
        const data = encodeTick({ sentAt: now, targets });
        entries.push({ shard: id, targets: String(targets), partitionKey: 'tick', hashKey: firstKey, data });
      }
    }
    const results = entries.length > 0 ? await this.#needs.stream.put(entries) : [];
    entries.forEach(({ shard, targets }, index) => {
      if ('shard' in (results[index] ?? {})) this.#lastTicks.set(shard, { sentAt: now, targets });
      else againAt = now + SECOND;
    });
    return againAt;
  }
}
