import { firstMarked, textIn } from './ascii.ts';

const FEWEST_ENTRIES = 64;
/** An entry's words are these three, and then its text's whole words. */
const LENGTH = 0;
const TAIL = 1;
const INDEX = 2;
const HEAD_WORDS = 3;
/** The room for each entry, on average. */
const ENTRY_WORDS = 16;
const LONGEST_BYTES = 256;
/** So that texts whose hashes collide cost no more than others that are not remembered. */
const MOST_PROBES = 8;
/** After a memo has filled with texts that seldom repeat, it lets this many times as many go by. */
const REST = 16;

/** The copy that V8 keeps of a property's name. A Map tells two such apart without reading them. */
function internalized(text: string): string {
  const holder: Record<string, true> = Object.create(null);
  holder[text] = true;
  return Object.keys(holder)[0] as string;
}

/**
 * What `read` made of the texts met lately, found by their bytes. A text that repeats is neither decoded nor checked
 * again, and gives the very same string. When it is full it starts afresh, with more room until it has `mostEntries`.
 */
export class Memo<Value> {
  /** What the last call of `find` found. */
  value: Value | undefined = undefined;
  readonly #read: (text: string) => Value;
  readonly #mostEntries: number;
  /** By hash, where an entry starts in `#words`, or 0. */
  #slots = new Int32Array(2);
  #shift = 31;
  #words = new Int32Array(0);
  #used = 0;
  #values: Value[] = [];
  #hits = 0;
  #resting = 0;

  constructor(read: (text: string) => Value, mostEntries: number) {
    this.#read = read;
    this.#mostEntries = mostEntries;
  }

  /** Reads the text from `from` up to the first byte `stop`, or else `to`, and gives where it ends. */
  find(view: DataView, from: number, to: number, stop: number): number {
    const stops = Math.imul(stop, 0x01010101);
    let hash = 0;
    let at = from;
    let word: number;
    let marks: number;
    for (; ; at += 4) {
      word = view.getInt32(at, true);
      marks = ((word ^ stops) - 0x01010101) & ~(word ^ stops) & 0x80808080;
      if (marks !== 0 || at + 4 > to) break;
      hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) ^ word;
    }
    const end = marks === 0 ? to : Math.min(to, at + firstMarked(marks));
    const tail = word & ((1 << ((end - at) << 3)) - 1);
    const slots = this.#slots;
    const words = this.#words;
    let slot = Math.imul(Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) ^ tail, 0x9e3779b1) >>> this.#shift;
    for (let probes = 0; probes < MOST_PROBES; probes++, slot = (slot + 1) & (slots.length - 1)) {
      const entry = slots[slot] as number;
      if (entry === 0) break;
      if (words[entry + LENGTH] !== end - from || words[entry + TAIL] !== tail) continue;
      let same = from;
      for (let kept = entry + HEAD_WORDS; same < at && words[kept] === view.getInt32(same, true); kept++) same += 4;
      if (same < at) continue;
      const index = words[entry + INDEX] as number;
      this.value = this.#values[index < 0 ? this.#confirm(entry) : index];
      return end;
    }
    this.#remember(view, from, end, tail, slot);
    return end;
  }

  /** An entry's index is negated until its text comes a second time. */
  #confirm(entry: number): number {
    const index = ~(this.#words[entry + INDEX] as number);
    const value = this.#values[index];
    if (typeof value === 'string') this.#values[index] = internalized(value) as Value;
    this.#words[entry + INDEX] = index;
    this.#hits++;
    return index;
  }

  #remember(view: DataView, from: number, to: number, tail: number, slot: number): void {
    const value = this.#read(textIn(view, from, to));
    this.value = value;
    if (this.#resting > 0) this.#resting--;
    else if (to - from <= LONGEST_BYTES) {
      const words = this.#words;
      const entry = this.#used;
      const end = entry + HEAD_WORDS + ((to - from) >> 2);
      if (end > words.length || this.#values.length * 2 >= this.#slots.length) this.#startAfresh();
      else {
        words[entry + LENGTH] = to - from;
        words[entry + TAIL] = tail;
        words[entry + INDEX] = ~(this.#values.push(value) - 1);
        for (let kept = entry + HEAD_WORDS, at = from; kept < end; at += 4) words[kept++] = view.getInt32(at, true);
        this.#slots[slot] = entry;
        this.#used = end;
      }
    }
  }

  #startAfresh(): void {
    const had = this.#slots.length / 2;
    const isInVain = had >= this.#mostEntries && this.#hits * 8 < this.#values.length;
    const entries = isInVain ? FEWEST_ENTRIES : Math.max(FEWEST_ENTRIES, had < this.#mostEntries ? had * 4 : had);
    if (isInVain) this.#resting = had * REST;
    this.#slots = new Int32Array(entries * 2);
    this.#shift = Math.clz32(entries);
    this.#words = new Int32Array(entries * ENTRY_WORDS);
    this.#used = 1;
    this.#values = [];
    this.#hits = 0;
  }
}
