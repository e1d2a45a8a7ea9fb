import { pipeline } from '../../functions/engine/builder/builder.ts';
import type { Pipeline } from '../../functions/engine/builder/pipeline.ts';
import { sensors } from '../../functions/sources/sensors.ts';

/** Only the demo runs these, so no deployment pays for them. */
export const demoPipelines: readonly Pipeline[] = [
  pipeline('room-alarm', { description: 'A room that stays above 25 °C for 3 s' })
    .from(sensors)
    .keyBy((reading) => reading.urn)
    .alarm({ when: (reading) => reading.value > 25, for: '3s' }, { outOfOrder: '1s', idle: '2s' }),
];
