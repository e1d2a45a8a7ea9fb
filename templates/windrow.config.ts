import { defineConfig } from 'windrow';
import hotRooms from './hot-rooms.js';

export default defineConfig({ pipelines: [hotRooms] });
