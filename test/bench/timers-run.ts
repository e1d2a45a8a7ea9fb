// KEYS warm|cold: fires ten timers at a time among those of KEYS keys, and prints figures.
import { peakMb } from './usage.ts';
import { fireTenAtATime } from './waiting-timers.ts';

const costs = await fireTenAtATime(Number(process.argv[2]), 10, process.argv[3] === 'cold');
console.log(JSON.stringify({ ...costs, peakMb: peakMb() }));
