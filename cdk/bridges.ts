import { Annotations, Duration, Token } from 'aws-cdk-lib';
import { DockerImageAsset, Platform } from 'aws-cdk-lib/aws-ecr-assets';
import {
  AvailabilityZoneRebalancing,
  ContainerImage,
  CpuArchitecture,
  FargateService,
  FargateTaskDefinition,
  type ICluster,
  LogDrivers,
  type Secret,
} from 'aws-cdk-lib/aws-ecs';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import { Construct } from 'constructs';
import { faultOfAuthority } from '../bridges/authority.ts';
import { checkOptionNames, environmentOf } from '../bridges/environment.ts';
import { writeImageContext } from '../bridges/image.ts';
import { checkMqttAddress } from '../bridges/mqtt/address.ts';
import { checkFilters } from '../bridges/mqtt/filters.ts';
import { checkBinding } from '../bridges/rabbitmq/queue.ts';
import { checkSocket } from '../bridges/zmq/settings.ts';
import type { MqttOptions, RabbitMqOptions, ZmqOptions } from '../functions/bridge-options.ts';
import { DefinitionError } from '../functions/engine/errors.ts';
import { amqpAddress } from '../functions/sinks/amqp-address.ts';
import { withAssetFolder } from './assets.ts';
import { watchBridge } from './bridge-alarms.ts';
import { taskSecret } from './bridge-secrets.ts';
import { KEPT } from './storage.ts';

export interface BridgeProps {
  readonly stream: IStream;
  /** The bridge runs in its VPC: in private subnets if they have a way out, and otherwise in public ones. */
  readonly cluster: ICluster;
  /** Told when the bridge has lost events, or forwarded nothing for 15 minutes. @default nobody is told */
  readonly alarmTopic?: ITopic | undefined;
}

export interface ZmqBridgeProps extends BridgeProps, ZmqOptions {}

export interface RabbitMqBridgeProps extends BridgeProps, Omit<RabbitMqOptions, 'password'> {
  /** Holds the password, as plain text. */
  readonly password: ISecret;
}

export interface MqttBridgeProps extends BridgeProps, Omit<MqttOptions, 'password' | 'key'> {
  /** Holds the password, as plain text. @default none */
  readonly password?: ISecret | undefined;
  /** Holds the private key of `cert`, in PEM. @default none */
  readonly key?: ISecret | undefined;
}

interface Task {
  readonly environment: Record<string, string>;
  readonly secrets?: Record<string, Secret>;
  /** Whether the old task must stop before a new one starts. */
  readonly runsAlone?: boolean;
}

/** ECS refuses to rebalance a service that cannot have a spare task. */
const ONE_AT_A_TIME = {
  minHealthyPercent: 0,
  maxHealthyPercent: 100,
  availabilityZoneRebalancing: AvailabilityZoneRebalancing.DISABLED,
};

function refusePasswordIn(url: string, id: string): void {
  if (URL.canParse(url) && new URL(url).password)
    throw new DefinitionError(`${id}: the url holds a password, which would be in the template. Put it in the secret.`);
}

/** The task would end as it starts. An annotation stops a deployment, but not a `cdk destroy`. */
function refuseFileAsAuthority(bridge: Construct, ca: string | undefined): void {
  const fault = !Token.isUnresolved(ca) && faultOfAuthority(ca);
  if (fault) Annotations.of(bridge).addError(fault);
}

/** One Fargate task, with no inbound port. */
abstract class Bridge extends Construct {
  readonly service: FargateService;

  constructor(scope: Construct, id: string, props: BridgeProps, { environment, secrets = {}, runsAlone }: Task) {
    super(scope, id);
    const { stream, cluster } = props;
    const logGroup = new LogGroup(this, 'Logs', { retention: RetentionDays.ONE_MONTH, removalPolicy: KEPT });
    const runtimePlatform = { cpuArchitecture: CpuArchitecture.ARM64 };
    const taskDefinition = new FargateTaskDefinition(this, 'Task', { cpu: 256, memoryLimitMiB: 512, runtimePlatform });
    const image = withAssetFolder((directory) => {
      writeImageContext(directory);
      return new DockerImageAsset(this, 'Image', { directory, platform: Platform.LINUX_ARM64 });
    });
    taskDefinition.addContainer('Bridge', {
      image: ContainerImage.fromDockerImageAsset(image),
      environment: { ...environment, WINDROW_STREAM: stream.streamName },
      secrets,
      readonlyRootFilesystem: true,
      logging: LogDrivers.awsLogs({ logGroup, streamPrefix: 'bridge' }),
      // ECS ignores the image's own health check.
      healthCheck: { command: ['CMD', 'node', '-e', "fetch('http://127.0.0.1:8080')"], timeout: Duration.seconds(10) },
    });
    const actions = ['kinesis:ListShards', 'kinesis:PutRecords'];
    taskDefinition.addToTaskRolePolicy(new PolicyStatement({ actions, resources: [stream.streamArn] }));
    stream.encryptionKey?.grantEncrypt(taskDefinition.taskRole);
    this.service = new FargateService(this, 'Service', {
      cluster,
      taskDefinition,
      assignPublicIp: cluster.vpc.privateSubnets.length === 0 && cluster.vpc.publicSubnets.length > 0,
      ...(runsAlone ? ONE_AT_A_TIME : { minHealthyPercent: 100 }),
      circuitBreaker: { rollback: true },
    });
    watchBridge(this, logGroup, props.alarmTopic);
  }
}

/**
 * Forwards ZeroMQ publishers' messages to the stream, from a cluster of yours.
 * @example
 * declare const scope: Construct, shared: BridgeProps;
 * new ZmqBridge(scope, 'Bridge', { ...shared, endpoints: ['tcp://node.example.com:5556'] });
 */
export class ZmqBridge extends Bridge {
  constructor(scope: Construct, id: string, props: ZmqBridgeProps) {
    if (props.bind) {
      throw new DefinitionError(
        `${id}: a deployed bridge has no inbound port, so bind is for local use. Have the publisher bind, and name it in endpoints.`,
      );
    }
    checkSocket(props);
    super(scope, id, props, { environment: environmentOf('zmq', props) });
  }
}

/**
 * Forwards a RabbitMQ queue to the stream, from a cluster of yours.
 * @example
 * declare const scope: Construct, shared: BridgeProps, password: RabbitMqBridgeProps['password'];
 * new RabbitMqBridge(scope, 'Bridge', { ...shared, url: 'amqps://windrow@example.com', queue: 'readings', password });
 */
export class RabbitMqBridge extends Bridge {
  constructor(scope: Construct, id: string, props: RabbitMqBridgeProps) {
    const { password, ...options } = props;
    refusePasswordIn(options.url, id);
    if (!Token.isUnresolved(options.url)) amqpAddress(options.url);
    checkBinding(options);
    const secrets = { WINDROW_AMQP_PASSWORD: taskSecret(password) };
    super(scope, id, props, { environment: environmentOf('rabbitmq', options), secrets });
    if (options.url.startsWith('amqps:')) refuseFileAsAuthority(this, options.ca);
  }
}

/**
 * Forwards an MQTT broker's messages to the stream, from a cluster of yours.
 * @example
 * declare const scope: Construct, shared: BridgeProps;
 * new MqttBridge(scope, 'Bridge', { ...shared, url: 'mqtts://example.com', topics: ['plant/#'] });
 */
export class MqttBridge extends Bridge {
  constructor(scope: Construct, id: string, props: MqttBridgeProps) {
    const { password, key, ...options } = props;
    checkOptionNames('mqtt', props, ['stream', 'cluster', 'alarmTopic']);
    refusePasswordIn(options.url, id);
    if (!Token.isUnresolved(options.url)) checkMqttAddress(props);
    checkFilters(options.topics);
    const secrets = {
      ...(password && { WINDROW_MQTT_PASSWORD: taskSecret(password) }),
      ...(key && { WINDROW_MQTT_KEY: taskSecret(key) }),
    };
    // Two clients with one id would take the session from each other, and each forward what the other had not acked.
    super(scope, id, props, { environment: environmentOf('mqtt', options), secrets, runsAlone: true });
    refuseFileAsAuthority(this, options.ca);
  }
}
