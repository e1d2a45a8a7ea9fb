import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { dataFolder } from '../support/needs.ts';

export const nabFiles = () =>
  readdirSync(join(dataFolder, 'nab'))
    .filter((name) => name.endsWith('.csv'))
    .map((name) => join(dataFolder, 'nab', name));

export const nabReadings = (file: string) =>
  readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(','))
    .map(([time, value]) => ({
      urn: basename(file, '.csv'),
      value: Number(value),
      time: Date.parse(`${time.replace(' ', 'T')}Z`),
    }));

type Reading = ReturnType<typeof nabReadings>[number];

/** One that the readings end in has no `cleared`. */
export interface Episode {
  key: string;
  raised: number;
  cleared?: number;
}

/** Each device's readings by time. Those of one time stay in the file's order. */
const seriesOf = (readings: Reading[]) =>
  [...new Set(readings.map(({ urn }) => urn))].map((key) =>
    readings.filter(({ urn }) => urn === key).sort((a, b) => a.time - b.time),
  );

/** The runs of alarming readings that no other reading ends within `millis`. Time stops at `end`. */
export function alarmEpisodes(
  readings: Reading[],
  isAlarming: (value: number) => boolean,
  millis: number,
  end: number,
) {
  const episodes: Episode[] = [];
  for (const series of seriesOf(readings)) {
    for (const [at, { urn: key, value, time }] of series.entries()) {
      if (!isAlarming(value) || (at > 0 && isAlarming(series[at - 1].value))) continue;
      const [raised, cleared] = [time + millis, series.slice(at).find((each) => !isAlarming(each.value))?.time];
      if (raised <= end && raised < (cleared ?? Infinity)) episodes.push({ key, raised, cleared });
    }
  }
  return episodes;
}

/** The gaps of more than `millis` in each device's readings. Time stops at `end`. */
export const silenceEpisodes = (readings: Reading[], millis: number, end: number): Episode[] =>
  seriesOf(readings)
    .flatMap((series) =>
      series.map(({ urn: key, time }, at) => ({ key, raised: time + millis, cleared: series[at + 1]?.time })),
    )
    .filter(({ raised, cleared = Infinity }) => raised <= end && raised < cleared);

/** In the order in which rows are listed. */
export const rowsOfEpisodes = (pipeline: string, episodes: Episode[]) =>
  episodes
    .flatMap(({ key, ...times }) => Object.entries(times).map(([state, time]) => ({ key, state, time })))
    .filter(({ time }) => time !== undefined)
    .sort((a, b) => a.time - b.time || (a.key < b.key ? -1 : 1))
    .map(({ key, state, time }) => {
      const at = new Date(time).toISOString();
      return { pipeline, key, start: at, end: at, revision: 0, value: { state } };
    });
