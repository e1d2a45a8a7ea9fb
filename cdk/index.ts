export { Windrow, type WindrowProps } from './windrow.ts';
