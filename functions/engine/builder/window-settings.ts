import { type Definition, stagesOf, type Window, type WindowedDefinition, type WindowOptions } from '../definition.ts';
import { DefinitionError } from '../errors.ts';
import { sliding } from '../operators/fixed/window.ts';
import { operatorOf } from '../operators/index.ts';
import type { Operator, Shape } from '../operators/operator.ts';
import { session } from '../operators/session/window.ts';
import { type Duration, formatDuration, toMillis } from '../time/duration.ts';
import { formatLength, isWholeDays, readLength } from '../time/grid.ts';
import { type Option, option } from './options.ts';

/** What every pipeline with state lets you change. Only one with a single stage, a window, has that window's own. */
export interface WindowSettings extends WindowOptions {
  readonly window?: Duration | undefined;
  readonly slide?: Duration | undefined;
  readonly offset?: Duration | undefined;
  readonly timezone?: string | undefined;
  readonly gap?: Duration | undefined;
}

const length = (description: string, value: string | undefined): Option => ({
  description,
  value,
  read(given, name) {
    const { amount, unit } = readLength(given as Duration, name);
    return formatLength(amount, unit);
  },
});

type Options = Partial<Record<keyof WindowSettings, Option>>;

const duration = (description: string, value: Duration | undefined): Option =>
  option.duration(description, value === undefined ? undefined : formatDuration(toMillis(value, '', -Infinity)));

function shapeOptions(shape: Shape): Options {
  return {
    window: length(shape.sizeIs ?? 'Length of a window', shape.size),
    slide: length('Time between the starts of windows', shape.slide),
    offset: duration('Shift of the windows from the epoch', shape.offset),
    timezone: option.text('Whose midnights days, weeks and months start at', shape.timezone),
    gap: duration('Makes session windows, which end after this long a pause', shape.gap),
  };
}

/** None for a pipeline that has no state. Those of time are its first stage's. */
export function windowOptions(definition: Definition): Options {
  const operators = stagesOf(definition).map(operatorOf);
  const { shape, timing } = operators[0] as Operator;
  if (!timing) return {};
  const groups = Math.max(...operators.map((operator) => operator.groups));
  return {
    ...(shape && operators.length === 1 && shapeOptions(shape)),
    time: { ...option.choice('The clock that windows go by', ['event', 'arrival']), value: timing.time },
    outOfOrder: duration('How far the watermark stays behind the newest event', timing.outOfOrder),
    ...(shape && { allowedLateness: duration('How long stragglers still count in a window', timing.allowedLateness) }),
    idle: duration('How long a silent shard or source is waited for', timing.idle),
    maxAhead: duration('How far past its arrival an event may be stamped', timing.maxAhead),
    groups: option.integer('How many shares of the keys fire side by side', groups, 1),
  };
}

function changeWindow(current: Window, shape: Shape, settings: WindowSettings): Window {
  const { window, slide, offset, timezone, gap } = settings;
  const changesGrid = (window ?? slide ?? offset ?? timezone) !== undefined;
  if (gap !== undefined && changesGrid) {
    throw new DefinitionError(
      'gap makes session windows, which have no window, slide, offset or timezone: set one or the other.',
    );
  }
  if (gap !== undefined) return session(gap);
  if (!changesGrid) return current;
  const size = window ?? shape.size;
  if (size === undefined) throw new DefinitionError('slide, offset and timezone need a window: set window too.');
  // A zone that was not asked for goes when the window no longer has days.
  const kept = isWholeDays(size) && isWholeDays(slide ?? size) ? shape.timezone : undefined;
  const alignment = { offset: offset ?? shape.offset, timezone: timezone ?? kept };
  return slide === undefined ? shape.resized(size, alignment) : sliding(size, slide, alignment);
}

/** Time options go to the first stage, and `groups` to every one. */
export function applyWindowSettings(definition: Definition, settings: WindowSettings): Definition {
  const { earlier, output } = definition;
  const { shape } = operatorOf(definition);
  if (Object.keys(settings).length === 0) return definition;
  const { window, slide, offset, timezone, gap, ...options } = settings;
  // What a later stage repeats of the first one's clock must not stand against the new setting.
  const unset = Object.fromEntries(Object.keys(options).map((name) => [name, undefined]));
  const own = earlier ? { ...unset, ...(options.groups !== undefined && { groups: options.groups }) } : options;
  const changes = 'options' in output && {
    options: { ...output.options, ...own },
    ...(shape && { window: changeWindow((definition as WindowedDefinition).output.window, shape, settings) }),
  };
  return {
    ...definition,
    earlier: earlier && applyWindowSettings(earlier, settings),
    output: { ...output, ...changes },
  };
}
