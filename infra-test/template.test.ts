import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { Match, Template } from 'aws-cdk-lib/assertions';
import { afterAll, describe, expect, it } from 'vitest';
import { Windrow } from 'windrow/cdk';
import { startProcess } from '../test/support/processes.ts';

const outdir = mkdtempSync(join(tmpdir(), 'windrow-cdk-'));
afterAll(() => rmSync(outdir, { recursive: true }));

const stack = new Stack(new App({ outdir }), 'Test');
new Windrow(stack, 'Windrow');
const template = Template.fromStack(stack);
const functions = Object.entries(template.findResources('AWS::Lambda::Function'));

describe('the Windrow construct', () => {
  it('keeps the table, with recovery and TTL', () => {
    template.hasResource('AWS::DynamoDB::Table', {
      DeletionPolicy: 'Retain',
      Properties: Match.objectLike({
        TimeToLiveSpecification: { AttributeName: 'ttl', Enabled: true },
        PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
      }),
    });
  });

  it('reads each shard in order from its start, and never discards by age', () => {
    template.hasResourceProperties('AWS::Lambda::EventSourceMapping', {
      StartingPosition: 'TRIM_HORIZON',
      ParallelizationFactor: 1,
      MaximumRecordAgeInSeconds: Match.absent(),
      DestinationConfig: { OnFailure: Match.anyValue() },
    });
  });

  it('runs four functions on Node 24 and arm64, and lets fire alone recurse', () => {
    template.resourcePropertiesCountIs('AWS::Lambda::Function', { Runtime: 'nodejs24.x', Architectures: ['arm64'] }, 4);
    const recursing = functions.filter(([, { Properties }]) => Properties.RecursiveLoop === 'Allow');
    expect(recursing.map(([id]) => id)).toEqual([expect.stringMatching(/^WindrowFire/)]);
  });

  it('bundles handlers that load by themselves, with neither CDK nor an emulator', async () => {
    for (const [, { Properties }] of functions) {
      const file = join(outdir, `asset.${Properties.Code.S3Key.replace('.zip', '')}`, 'index.js');
      expect(readFileSync(file, 'utf8')).not.toMatch(/aws-cdk-lib|kinesalite|dynalite/);
      const env = Object.fromEntries(Object.keys(Properties.Environment.Variables).map((name) => [name, '1']));
      const { stdout } = await startProcess('--print', [`typeof require(${JSON.stringify(file)}).handler`], env).ended;
      expect(stdout).toBe('function\n');
    }
  });
});
