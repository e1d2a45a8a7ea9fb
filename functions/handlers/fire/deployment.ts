import type { Definition } from '../../engine/definition.ts';
import { byStateId, stateIdOf } from '../../engine/identity.ts';
import { operatorOf } from '../../engine/operators/index.ts';
import type { Account } from '../../state/ledger.ts';
import { pipelineOf } from '../../state/unit.ts';
import type { Dependencies } from '../dependencies.ts';

/** The pipelines that this function has the code of. The table may hold the states of others. */
export class Deployment {
  /** Every stage, by its state id. */
  readonly definitions: ReadonlyMap<string, Definition>;
  readonly #byName: ReadonlyMap<string, Definition>;
  /** By the state id of the stage before. */
  readonly #later = new Map<string, Definition>();
  readonly #dropped: ReadonlySet<string>;

  constructor({ pipelines, dropState }: Pick<Dependencies, 'pipelines' | 'dropState'>) {
    this.definitions = byStateId(pipelines);
    this.#byName = new Map(pipelines.map(({ name, definition }) => [name, definition]));
    for (const stage of this.definitions.values()) if (stage.earlier) this.#later.set(stateIdOf(stage.earlier), stage);
    this.#dropped = new Set(dropState);
  }

  named(pipeline: string): Definition | undefined {
    return this.#byName.get(pipeline);
  }

  /** The stage that a state's rows are passed on to, if any. */
  after(stateId: string): Definition | undefined {
    return this.#later.get(stateId);
  }

  /** The last stage of each pipeline. */
  get pipelines(): Definition[] {
    return [...this.#byName.values()];
  }

  /** Deltas that wait for no watermark are finished rows, so any later version of their pipeline can send them. */
  definitionOf(stateId: string, account: Account): Definition | undefined {
    const later = account.isTimed ? undefined : this.named(pipelineOf(stateId));
    return this.definitions.get(stateId) ?? (later && !operatorOf(later).timing ? later : undefined);
  }

  /** Whether a state has been asked to be deleted. One that is deployed never is. */
  drops(stateId: string): boolean {
    return !this.definitions.has(stateId) && (this.#dropped.has(stateId) || this.#dropped.has(pipelineOf(stateId)));
  }
}
