import { CloudFormationClient, DescribeStacksCommand } from '@aws-sdk/client-cloudformation';
import { GetSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { messageOf } from '../functions/engine/errors.ts';
import { CommandError } from './errors.ts';

/** A deployed stack's address and one of its tokens, from the outputs of a `WindrowStack`. */
export async function findDeployed(
  StackName: string,
  purpose: 'Ingest' | 'Read',
  settings: { endpoint?: string } = {},
): Promise<{ url: string; token: string }> {
  try {
    const { Stacks } = await new CloudFormationClient(settings).send(new DescribeStacksCommand({ StackName }));
    const [url, SecretId] = ['ApiUrl', `${purpose}TokenSecret`].map(
      (name) => Stacks?.[0]?.Outputs?.find(({ OutputKey }) => OutputKey === name)?.OutputValue,
    );
    if (!url || !SecretId) throw new Error(`it lacks the outputs ApiUrl and ${purpose}TokenSecret`);
    const { SecretString = '' } = await new SecretsManagerClient(settings).send(
      new GetSecretValueCommand({ SecretId }),
    );
    return { url, token: SecretString };
  } catch (error) {
    throw new CommandError(
      `The stack ${StackName} cannot be used (${messageOf(error)}). Check its name, AWS_REGION and your credentials.`,
    );
  }
}
