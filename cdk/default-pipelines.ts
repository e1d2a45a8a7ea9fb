export { defaultPipelines } from '../functions/pipelines/built-in.ts';
