import type { Row } from '../../functions/engine/row.ts';
import { builtInPipelines } from '../../functions/pipelines/built-in.ts';
import type { Status } from '../../functions/status/types.ts';
import { StackClient, type StackFlags } from '../client.ts';
import { print, printable, rowPrinter, tallyLine } from '../output.ts';

type Flags = StackFlags & { readonly json?: boolean };

export async function results(
  pipeline: string,
  flags: Flags & { key?: string; from?: string; to?: string },
): Promise<void> {
  const { key, from, to } = flags;
  const printRows = rowPrinter(flags.json);
  const client = await StackClient.find(flags);
  for await (const rows of client.pages<Row>(`/results/${encodeURIComponent(pipeline)}`, 'results', {
    key,
    from,
    to,
  })) {
    await printRows(rows);
  }
}

export async function setAside(list: 'late' | 'rejected', pipeline: string, flags: Flags): Promise<void> {
  const client = await StackClient.find(flags);
  for await (const events of client.pages<{ at: string; text: string; reason: string }>(
    `/${list}/${encodeURIComponent(pipeline)}`,
    'events',
  )) {
    await print(
      events.map((event) =>
        flags.json ? JSON.stringify(event) : printable(`${event.at}  ${event.text}  (${event.reason})`),
      ),
    );
  }
}

export async function status(flags: Flags): Promise<void> {
  const reply = await (await StackClient.find(flags)).call<Status>('/status');
  if (flags.json) return print([JSON.stringify(reply)]);
  const lines = Object.entries(reply.pipelines).flatMap(([name, pipeline]) => [
    `${name} (${pipeline.window})`,
    `  ${tallyLine(pipeline)}`,
    ...(pipeline.waiting ? [`  window ending ${pipeline.waiting.end}: ${pipeline.waiting.reason}`] : []),
    ...pipeline.problems.map(({ at, message }) => `  problem at ${at}: ${message}`),
  ]);
  if (reply.unrouted > 0) lines.push(`${reply.unrouted} events reached no pipeline: see windrow rejected _unrouted`);
  await print(lines.map(printable));
}

export const list = (): Promise<void> =>
  print(
    builtInPipelines.flatMap(({ name, definition, options }) => [
      `${name}: ${definition.description} (source: ${definition.source.name})`,
      ...Object.entries(options).map(
        ([option, { value, description }]) => `  ${`${option}=${value ?? ''}`.padEnd(22)}${description}`,
      ),
    ]),
  );
