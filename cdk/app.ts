import { App } from 'aws-cdk-lib';
import { WindrowStack } from './stack.ts';

const app = new App();
const context = (name: string): string | undefined => app.node.tryGetContext(name);
new WindrowStack(app, context('name') ?? 'Windrow', { config: context('config') ?? 'windrow.config.ts' });
