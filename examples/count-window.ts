import { pipeline, sensors } from 'windrow';

// The mean of every ten readings of a sensor, however long they take.
export default pipeline('count-window')
  .from(sensors)
  .keyBy((reading) => reading.urn)
  .process<number[], number>({
    onValue(held = [], reading, { emit }) {
      const values = [...held, reading.value];
      if (values.length < 10) return values;
      emit(values.reduce((sum, value) => sum + value) / 10);
      return undefined;
    },
  });
