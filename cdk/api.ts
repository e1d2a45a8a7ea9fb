import { Annotations } from 'aws-cdk-lib';
import { EndpointType, LambdaRestApi } from 'aws-cdk-lib/aws-apigateway';
import { HttpApi, HttpStage } from 'aws-cdk-lib/aws-apigatewayv2';
import { HttpLambdaIntegration } from 'aws-cdk-lib/aws-apigatewayv2-integrations';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import type { Construct } from 'constructs';
import { targetLacksHttpApi } from './emulator.ts';
import type { Gateway } from './gateway-refusals.ts';

/** Requests a second. */
const THROTTLE = { rateLimit: 500, burstLimit: 1000 };

/** Lower-case letters and digits only, since Orion refuses most punctuation in a header. */
export const createToken = (scope: Construct, id: string): Secret =>
  new Secret(scope, id, {
    generateSecretString: { passwordLength: 48, excludePunctuation: true, excludeUppercase: true },
  });

export function createApi(
  scope: Construct,
  handler: IFunction,
  kind: 'http' | 'rest',
): { gateway: Gateway; url: string } {
  if (kind === 'rest') {
    const gateway = new LambdaRestApi(scope, 'RestApi', {
      handler,
      endpointTypes: [EndpointType.REGIONAL],
      // Bodies may be gzipped or in another encoding, so they must reach the function as bytes.
      binaryMediaTypes: ['*/*'],
      cloudWatchRole: false,
      integrationOptions: { allowTestInvoke: false },
      deployOptions: { throttlingRateLimit: THROTTLE.rateLimit, throttlingBurstLimit: THROTTLE.burstLimit },
    });
    return { gateway, url: gateway.url };
  }
  if (targetLacksHttpApi()) {
    // An annotation stops a deployment, but not a `cdk destroy`.
    Annotations.of(scope).addError(
      "The emulator at AWS_ENDPOINT_URL has no HTTP API, so this stack would have no API. Set api: 'rest' in the config.",
    );
  }
  const defaultIntegration = new HttpLambdaIntegration('Handler', handler);
  const httpApi = new HttpApi(scope, 'HttpApi', { defaultIntegration, createDefaultStage: false });
  const { url } = new HttpStage(scope, 'Stage', { httpApi, autoDeploy: true, throttle: THROTTLE });
  return { gateway: httpApi, url };
}
