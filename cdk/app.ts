import { App, CfnOutput, Stack } from 'aws-cdk-lib';
import { Windrow } from './windrow.ts';

const stack = new Stack(new App(), 'Windrow');
const windrow = new Windrow(stack, 'Windrow');
new CfnOutput(stack, 'ApiUrl', { value: windrow.url });
new CfnOutput(stack, 'StreamName', { value: windrow.stream.streamName });
new CfnOutput(stack, 'IngestTokenSecret', { value: windrow.ingestToken.secretArn });
new CfnOutput(stack, 'ReadTokenSecret', { value: windrow.readToken.secretArn });
