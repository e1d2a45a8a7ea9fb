import { expect, it } from 'vitest';
import { createHarness } from 'windrow/testing';
import hotRooms from './hot-rooms.js';

it('reports only the rooms whose mean is above 25 degrees', async () => {
  const now = Date.parse('2025-01-01T12:00:00Z');
  const harness = createHarness(hotRooms, { now });
  await harness.send(`kitchen/temp,24,${now}`, `kitchen/temp,30,${now}`, `cellar/temp,12,${now}`);
  await harness.advance('2m');
  expect(await harness.rows()).toMatchObject([{ key: 'kitchen/temp', value: 27 }]);
});
