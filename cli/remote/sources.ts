import { type Pipeline, sourcesReadBy } from '../../functions/engine/builder/pipeline.ts';
import { fromDeclaration } from '../../functions/engine/fields/source.ts';
import type { RawEvent, Source } from '../../functions/engine/source.ts';
import type { SourceDescription } from '../../functions/handlers/api/ingest.ts';
import { builtInPipelines } from '../../functions/pipelines/built-in.ts';
import { lacksRoute, type StackClient } from './client.ts';

export const BUILT_IN_SOURCES = [...new Set(builtInPipelines.map(({ definition }) => definition.source))];

export interface StackSource extends Source, Pick<SourceDescription, 'splits'> {}

/** As much of a running stack's source as it takes to read files for it. `ownPipelines` may have its code. */
export async function sourceIn(
  client: StackClient,
  name: string,
  ownPipelines?: () => Promise<readonly Pipeline[]>,
): Promise<StackSource> {
  const builtIn = BUILT_IN_SOURCES.find((source) => source.name === name);
  const unread: Source = { name, parse: (text) => text };
  try {
    const { declaration, encoding, splits, isTimed } = await client.call<SourceDescription>(
      `/events/${encodeURIComponent(name)}`,
    );
    if (declaration) return fromDeclaration(name, declaration, encoding);
    // A source of this name that is at hand only gives the times by which events are put in order.
    const own = isTimed && ownPipelines ? sourcesReadBy(await ownPipelines()) : [];
    const atHand = [...own, ...BUILT_IN_SOURCES].find((source) => source.name === name && !source.parse.declaration);
    const { parse, time } = atHand ?? unread;
    return { name, parse, time, encoding, splits };
  } catch (error) {
    if (lacksRoute(error)) return builtIn ?? unread;
    throw error;
  }
}

/** Posts events that have been read already, and gives how many the stack made of them. */
export async function postEvents(
  client: StackClient,
  source: string,
  events: readonly RawEvent[],
  topic?: string,
  sending?: string,
): Promise<number> {
  const query = new URLSearchParams({ lines: 'as-is', encoding: 'utf-8', ...(topic !== undefined && { topic }) });
  if (sending !== undefined) query.set('sending', sending);
  const body = events.map(({ text }) => text.replace(/[\r\n]+/g, ' ')).join('\n');
  return (await client.call<{ accepted: number }>(`/events/${encodeURIComponent(source)}?${query}`, body)).accepted;
}

export const bytesOf = ({ text }: RawEvent): number => Buffer.byteLength(text) + 1;
