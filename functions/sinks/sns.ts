import { inBatches } from '../engine/batches.ts';
import { checkOptions, DefinitionError, messageOf } from '../engine/errors.ts';
import type { SinkRow } from '../engine/row.ts';
import type { Notice, Sink } from '../engine/sink.ts';
import { cutTo, groupOf, refuseUnsent, type Sent, sinkMethods, textFrom } from './common.ts';

export interface SnsSinkOptions<Value, Asks extends boolean = false> {
  /** An email's subject, which is cut to one line of 99 bytes. @default the pipeline and the key */
  readonly subject?: (row: Sent<Value, Asks>) => string;
  /** @default the row, as JSON */
  readonly message?: (row: Sent<Value, Asks>) => string;
  /** Also sends a row that no longer holds, with `withdrawn: true` and a null value. @default false */
  readonly withdrawals?: Asks;
}

const TOPIC = /^(?:arn:aws[a-z-]*:sns:[a-z0-9-]+:\d{12}:)?([\w-]{1,256}(?:\.fifo)?)$/;
/** SNS takes 256 KiB in a call. The rest is room for ten subjects and their attributes. */
const A_CALL = { count: 10, bytes: 240 * 1024 };

/** SNS refuses control characters, and XML cannot carry the last two. */
const oneLine = (text: string): string => text.replace(/[\p{Cc}\p{Zl}\p{Zp}\ufffe\uffff]/gu, ' ').trim();

function asJson(row: SinkRow): string {
  const whole = JSON.stringify(row);
  return Buffer.byteLength(whole) <= A_CALL.bytes ? whole : JSON.stringify({ ...row, value: null, oversized: true });
}

/**
 * Publishes a message for each row to an SNS topic, given by its ARN, or by its name in the stack's account and region.
 * @example
 * sensorAverage.to(snsSink('readings', { message: (row) => `${row.key} averaged ${row.value.mean}` }));
 */
export function snsSink<Value, Asks extends boolean = false>(
  topic: string,
  options: SnsSinkOptions<Value, Asks> = {},
): Sink<Value> {
  checkOptions('snsSink() option', options, ['subject', 'message', 'withdrawals']);
  const name = typeof topic === 'string' ? TOPIC.exec(topic)?.[1] : undefined;
  if (name === undefined) {
    throw new DefinitionError(`snsSink(): ${JSON.stringify(topic)} is neither a topic's name nor its ARN.`);
  }
  const subjectOf = textFrom(options.subject, "snsSink()'s subject");
  const messageFor = textFrom(options.message, "snsSink()'s message");

  function noticeOf(row: Sent<Value, Asks>): Notice {
    const { id, pipeline } = row;
    const key = cutTo(1024, oneLine(row.key ?? ''));
    const subject = oneLine(subjectOf?.(row) ?? '') || (key ? `${pipeline}: ${key}` : pipeline);
    return {
      id,
      group: groupOf(row),
      subject: cutTo(99, subject),
      // SNS refuses an empty message or attribute.
      message: cutTo(A_CALL.bytes, messageFor?.(row) || asJson(row)),
      attributes: { pipeline, ...(key && { key }) },
    };
  }

  return {
    name: `sns ${name}`,
    rowsAtOnce: A_CALL.count,
    topics: [topic],
    ...sinkMethods<Value, Asks>(options, async (rows, { publish, signal }) => {
      if (!publish) throw new Error('the handler was made without publishNotices, so it cannot reach SNS');
      const reasons: (string | undefined)[] = [];
      const made = rows.flatMap((row, index) => {
        try {
          return { index, notice: noticeOf(row) };
        } catch (error) {
          reasons[index] = messageOf(error);
          return [];
        }
      });
      for (const batch of inBatches(made, A_CALL, ({ notice }) => Buffer.byteLength(notice.message))) {
        const notices = batch.map(({ notice }) => notice);
        const refused = await publish(topic, notices, signal).catch((error) => notices.map(() => messageOf(error)));
        for (const [at, { index }] of batch.entries()) reasons[index] = refused[at] && `SNS refused: ${refused[at]}`;
      }
      refuseUnsent(rows, reasons);
    }),
  };
}
