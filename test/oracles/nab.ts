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
