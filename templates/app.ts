import { App } from 'aws-cdk-lib';
import { WindrowStack } from 'windrow/cdk';

new WindrowStack(new App(), 'HotRooms', { config: 'windrow.config.ts' });
