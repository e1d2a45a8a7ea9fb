import { LIMITS } from '../../limits.ts';
import { type Declaration, TOPIC } from '../declaration.ts';
import { styleOf } from '../parser.ts';
import { OPEN_BRACE, OVERREAD, SPACE } from './constants.ts';
import { type DeclaredEvent, type Draft, draftOf } from './draft.ts';
import { FieldScanner } from './field.ts';
import { ObjectScanner } from './objects.ts';
import { RowScanner } from './rows.ts';
import { skipSpace } from './skip-json.ts';

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** For an event that comes as text, or too near its buffer's end. */
const spare = Buffer.allocUnsafeSlow(LIMITS.eventBytes + OVERREAD);
const spareView = viewOf(spare);

/**
 * Reads a declared source's usual events from their UTF-8. It gives exactly what `EventParser` would, or `undefined` to
 * leave the event to that, and so never has to say what is wrong with one.
 */
export class Scanner {
  readonly draft: Draft;
  readonly #takesTopic: boolean;
  readonly #rows: RowScanner;
  readonly #objects: ObjectScanner;
  readonly #objectsWithTopic: ObjectScanner;
  readonly #mostBytes: number = LIMITS.eventBytes;
  #bytes: Buffer = spare;
  #view = spareView;
  #safeEnd = LIMITS.eventBytes;

  constructor(declaration: Declaration) {
    const draft = draftOf(declaration.fields);
    const style = styleOf(declaration);
    const fields = declaration.fields.map((_, slot) => new FieldScanner(declaration, slot, style, draft));
    this.draft = draft;
    this.#takesTopic = declaration.fields.some(({ from }) => from.includes(TOPIC));
    this.#rows = new RowScanner(declaration, fields, draft);
    this.#objects = new ObjectScanner(declaration, fields, draft);
    this.#objectsWithTopic = this.#takesTopic ? new ObjectScanner(declaration, fields, draft) : this.#objects;
  }

  /** If a field takes the topic and none is given, it may only be that the caller does not tell: that is unusual. */
  inBytes(bytes: Buffer, from: number, to: number, topic?: string): DeclaredEvent | undefined {
    if (to - from > this.#mostBytes || (this.#takesTopic && topic === undefined)) return undefined;
    if (bytes !== this.#bytes) {
      this.#bytes = bytes;
      this.#view = viewOf(bytes);
      this.#safeEnd = bytes.length - OVERREAD;
    }
    const isSafe = to <= this.#safeEnd;
    if (!isSafe) bytes.copy(spare, 0, from, to);
    return this.#scan(isSafe ? this.#view : spareView, isSafe ? from : 0, isSafe ? to : to - from, topic);
  }

  /** Encoding a text and scanning it takes a fraction of the time that parsing it does. */
  inText(text: string, topic: string | undefined): DeclaredEvent | undefined {
    return text.length * 3 > LIMITS.eventBytes ? undefined : this.#scan(spareView, 0, spare.write(text), topic);
  }

  #scan(view: DataView, from: number, to: number, topic: string | undefined): DeclaredEvent | undefined {
    let first = view.getUint8(from);
    if (first <= SPACE) first = view.getUint8(skipSpace(view, from, to));
    if (first !== OPEN_BRACE) return this.#rows.scan(view, from, to, topic) ?? this.#rows.rescan(view, from, to, topic);
    return (topic === undefined ? this.#objects : this.#objectsWithTopic).scan(view, from, to, topic);
  }
}
