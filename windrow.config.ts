import { defaultPipelines, defineConfig } from 'windrow';

export default defineConfig({ pipelines: defaultPipelines });
