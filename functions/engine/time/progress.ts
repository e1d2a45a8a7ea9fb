/** Earlier than any time. */
export const NEVER = -Infinity;

/** How far one of a pipeline's several sources has come on one shard. */
export interface SourceProgress extends Pick<Progress, 'watermark' | 'latest' | 'activeAt'> {
  /** Set while it is not waited for: a tick has said that it is idle on every shard, and none of its events has come. */
  isPassedOver: boolean;
}

/** How far one pipeline has come on one shard. No field ever goes back. */
export interface Progress {
  /** Windows that end at or before this are closed, as far as this shard is concerned. */
  watermark: number;
  /** Windows that end at or before this take no more stragglers. Stored, so a longer lateness cannot reopen them. */
  expired: number;
  /** The newest event time. An event stamped after its arrival counts as stamped then. */
  latest: number;
  /** The shard's clock at its last event, or when it first saw the pipeline. */
  activeAt: number;
  /** The end of the last window that holds an event from this shard, and had begun when the event arrived. */
  openUntil: number;
  /** The operator's `windows`. Format 1 did not store it. */
  windows?: string;
  /** Windows that end at or before this were closed by another state of the pipeline. */
  fence?: number;
  /** How many values it has had, if their order matters. */
  serial?: number;
  /** By name, if it has several and goes by event time. The watermark is that of the slowest which is waited for. */
  sources?: Map<string, SourceProgress>;
}

export const noProgress = (): Progress => ({
  watermark: NEVER,
  expired: NEVER,
  latest: NEVER,
  activeAt: NEVER,
  openUntil: NEVER,
});

function sourceIn(progress: Progress, name: string): SourceProgress {
  const { watermark, latest, activeAt } = progress;
  const own = progress.sources?.get(name) ?? { watermark, latest, activeAt, isPassedOver: false };
  return { ...own, watermark: Math.max(own.watermark, watermark) };
}

/** Gives each of these sources a progress of its own, if there are several. */
export function trackSources(progress: Progress, names: readonly string[]): void {
  if (names.length < 2) delete progress.sources;
  else progress.sources = new Map(names.map((name) => [name, sourceIn(progress, name)]));
}

/** Each source's progress, by name. None has a watermark behind the pipeline's. */
export const sourcesIn = (progress: Progress): [name: string, progress: SourceProgress][] =>
  Array.from(progress.sources?.keys() ?? [], (name) => [name, sourceIn(progress, name)]);

const slowestOf = (all: readonly Omit<SourceProgress, 'isPassedOver'>[]): Omit<SourceProgress, 'isPassedOver'> => ({
  watermark: Math.min(...all.map(({ watermark }) => watermark)),
  latest: Math.max(...all.map(({ latest }) => latest)),
  activeAt: Math.max(...all.map(({ activeAt }) => activeAt)),
});

/** Where a shard starts from, given its parents: it promises no more than the slower of them did. */
export function inheritProgress(parents: readonly Progress[]): Progress {
  const all = (field: 'expired' | 'openUntil' | 'fence' | 'serial'): number[] =>
    parents.map((parent) => parent[field] ?? NEVER);
  const windows = parents.find((parent) => parent.windows !== undefined)?.windows;
  const fence = Math.max(...all('fence'));
  const serial = Math.max(...all('serial'));
  const sources = parents
    .flatMap((parent) => [...(parent.sources?.keys() ?? [])])
    .map((name) => [name, { ...slowestOf(parents.map((each) => sourceIn(each, name))), isPassedOver: false }] as const);
  return {
    ...slowestOf(parents),
    expired: Math.min(...all('expired')),
    openUntil: Math.max(...all('openUntil')),
    ...(windows !== undefined && { windows }),
    ...(fence !== NEVER && { fence }),
    ...(serial !== NEVER && { serial }),
    ...(sources.length > 0 && { sources: new Map(sources) }),
  };
}
