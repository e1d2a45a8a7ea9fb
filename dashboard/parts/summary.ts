import type { PipelineStatus } from '../../functions/handlers/api/status-types.ts';
import { el, fill, note, whenChanged } from '../dom.ts';
import { hasMoments, pipelineWarnings, severalSources, stateSize } from '../status-words.ts';
import { numberText, timeText } from '../words.ts';

const TALLY = ['received', 'counted', 'filtered', 'duplicate', 'late', 'rejected'] as const;
const LOSSES: readonly string[] = ['late', 'rejected', 'skipped'];
/** From here on, the tally does not fit on one line of a card. */
const LARGE_TALLY = 100_000;

/** What a pipeline is, its tally, what is wrong with it and what it waits for. */
export function createSummary(): { node: HTMLElement; show(status: PipelineStatus): void } {
  const [about, tally, troubles, facts] = [note(), el('dl', 'tally'), el('div'), note()];
  const ifChanged = whenChanged();
  function show(status: PipelineStatus): void {
    const { description, window, waiting, problems } = status;
    about.textContent = [description, window].filter(Boolean).join(' · ');
    const fields = status.skipped > 0 ? ([...TALLY, 'skipped'] as const) : TALLY;
    tally.classList.toggle('large', status.received >= LARGE_TALLY);
    fill(
      tally,
      ...fields.map((field) => {
        const className = status[field] === 0 ? 'note' : LOSSES.includes(field) ? 'retrying' : '';
        return el('div', '', el('dt', '', field), el('dd', className, numberText(status[field])));
      }),
    );
    const lines = [...pipelineWarnings(status), ...problems.map(({ at, message }) => `${timeText(at)}: ${message}`)];
    void ifChanged(lines, () => fill(troubles, ...lines.map((line) => el('p', 'trouble', line))));
    const next =
      waiting && `Next ${hasMoments(status) ? 'due' : 'window'} (${timeText(waiting.end)}): ${waiting.reason}`;
    const revised =
      status.revisions > 0 ? 'Stragglers have revised its rows, which can take a minute to show here' : [];
    const sentences = [next ?? [], revised, severalSources(status), stateSize(status)].flat();
    fill(facts, sentences.length > 0 && sentences.map((sentence) => `${sentence}.`).join(' '));
  }
  return { node: el('div', 'summary', about, tally, troubles, facts), show };
}
