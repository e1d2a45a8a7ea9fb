import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import type { SentReply } from '../../functions/handlers/api/sent.ts';
import { UNROUTED } from '../../functions/state/lists.ts';
import { addSendings, NOTHING_SENT, type SendingTally } from '../../functions/state/sendings.ts';
import { CommandError } from '../errors.ts';
import { showProgress, tallyLine } from '../output.ts';
import { lacksRoute, type StackClient } from '../remote/client.ts';

const PAUSE = { first: 50, longest: 1000 };
const SEE_STATUS = "windrow status has each pipeline's tally, with other producers' events.";

/** Marks the requests of one `send`, and learns from the stack what became of their events. */
export class Sending {
  /** None if the stack cannot tell. */
  readonly id: string | undefined;
  readonly #client: StackClient;
  #cursor: string;

  private constructor(client: StackClient, id?: string, cursor = '') {
    this.#client = client;
    this.id = id;
    this.#cursor = cursor;
  }

  /** Call it before any event is sent. */
  static async begin(client: StackClient): Promise<Sending> {
    const id = randomBytes(9).toString('base64url');
    try {
      return new Sending(client, id, (await client.call<SentReply>(`/sent/${id}`)).cursor);
    } catch (error) {
      if (lacksRoute(error)) return new Sending(client);
      throw error;
    }
  }

  /** Waits for the stack to take `sent` events, unless it takes none for `seconds`. `unknown` says why some are left out. */
  async outcome(sent: number, seconds: number): Promise<SendingTally & { unknown?: string }> {
    let sum = NOTHING_SENT;
    if (this.id === undefined) return { ...sum, unknown: 'the stack is of an older release, which cannot tell' };
    if (seconds === 0) return { ...sum, unknown: '--wait is 0' };
    let gainedAt = Date.now();
    for (let pause = PAUSE.first; sum.events < sent; pause = Math.min(pause * 1.5, PAUSE.longest)) {
      let unknown = `the stack has them, but took none in ${seconds} s (--wait)`;
      try {
        const reply = await this.#client.call<SentReply>(
          `/sent/${this.id}?${new URLSearchParams({ cursor: this.#cursor })}`,
        );
        this.#cursor = reply.cursor;
        sum = addSendings(sum, { events: reply.events, tallies: new Map(reply.pipelines) });
        if (reply.events > 0 || reply.hasMore) gainedAt = Date.now();
        showProgress(`${sent} events sent, ${sum.events} taken`);
        if (reply.hasMore || sum.events >= sent) continue;
      } catch (error) {
        if (!(error instanceof CommandError)) throw error;
        unknown = error.message.replace(/^T/, 't').replace(/\.$/, '');
      }
      if (Date.now() - gainedAt >= seconds * 1000) return { ...sum, unknown };
      await setTimeout(pause);
    }
    return sum;
  }
}

/** A line for each pipeline, and then what is not known. */
export function outcomeLines(
  { events, tallies, unknown }: SendingTally & { unknown?: string },
  sent: number,
): string[] {
  const lines = [...tallies]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, tally]) => {
      if (name === UNROUTED)
        return `${tally.rejected} events were rejected, as no pipeline reads their source any more.`;
      const lists = (['late', 'rejected'] as const).flatMap((list) => (tally[list] ? `windrow ${list} ${name}` : []));
      return `${name}: ${tallyLine(tally)}${lists.length > 0 ? `. For reasons: ${lists.join('; ')}` : ''}`;
    });
  if (unknown === undefined || events >= sent) return lines;
  const rest = events === 0 ? 'them' : `the other ${sent - events}`;
  return [...lines, `What became of ${rest} is not known: ${unknown}. ${SEE_STATUS}`];
}
