import type { ICluster } from 'aws-cdk-lib/aws-ecs';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import type { Construct } from 'constructs';
import { sourcesFedBy } from '../config/bridge-schema.ts';
import type { BridgesConfig } from '../functions/bridge-options.ts';
import type { WindrowConfig } from '../functions/config.ts';
import { secretNamed } from './bridge-secrets.ts';
import { type BridgeProps, MqttBridge, RabbitMqBridge, ZmqBridge } from './bridges.ts';

/** `idOf` gives a construct's id, from that of its kind. */
function create(
  scope: Construct,
  { zmq, rabbitmq, mqtt }: BridgesConfig,
  shared: BridgeProps,
  idOf: (id: string, kind: keyof BridgesConfig) => string,
): void {
  if (zmq) new ZmqBridge(scope, idOf('ZmqBridge', 'zmq'), { ...zmq, ...shared });
  if (rabbitmq) {
    const password = secretNamed(scope, idOf('RabbitMqPassword', 'rabbitmq'), rabbitmq.passwordSecret);
    new RabbitMqBridge(scope, idOf('RabbitMqBridge', 'rabbitmq'), { ...rabbitmq, ...shared, password });
  }
  if (mqtt) {
    const { passwordSecret, keySecret, ...options } = mqtt;
    const secret = (id: string, name: string | undefined): ISecret | undefined =>
      name === undefined ? undefined : secretNamed(scope, idOf(id, 'mqtt'), name);
    const secrets = { password: secret('MqttPassword', passwordSecret), key: secret('MqttKey', keySecret) };
    new MqttBridge(scope, idOf('MqttBridge', 'mqtt'), { ...options, ...shared, ...secrets });
  }
}

/** The config's bridges. `makeCluster` is called only if there is one. */
export function createBridges(
  scope: Construct,
  config: WindrowConfig,
  props: Omit<BridgeProps, 'cluster'>,
  makeCluster: () => ICluster,
): void {
  const { moreBridges = [] } = config;
  if (![config, ...moreBridges].some(({ zmq, rabbitmq, mqtt }) => zmq ?? rabbitmq ?? mqtt)) return;
  const shared = { ...props, cluster: makeCluster() };
  create(scope, config, shared, (id) => id);
  // By its source, so that no bridge is replaced when the list changes around it.
  for (const more of moreBridges) create(scope, more, shared, (id, kind) => `${id}-${sourcesFedBy(more)[kind]}`);
}
