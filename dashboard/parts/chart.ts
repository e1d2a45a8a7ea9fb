import uPlot from 'uplot';
import { go } from '../address.ts';
import { dataOf, type Line } from '../data/points.ts';
import { el } from '../dom.ts';
import { counted, numberText, timeText } from '../words.ts';
import { AXES, SCALES } from './axes.ts';
import { drawCandles } from './candles.ts';

interface Style {
  readonly asCandles: boolean;
  /** As `dataOf` takes them. */
  readonly hasGaps: boolean;
  readonly ends: readonly number[];
}

interface Chart {
  readonly node: HTMLElement;
  draw(lines: readonly Line[], style: Style): void;
  close(): void;
}

/** Each can be read on both the light and the dark page. */
export const COLOURS = ['#2f81f7', '#e8730c', '#2da44e', '#d6519a', '#9a6ef0', '#b08800', '#1b9aaa', '#e5534b'];

/** The places of the points that have a break on both sides, and so no line to show them. */
function lonePoints({ data }: uPlot, series: number, areAllShown: boolean): number[] | null {
  if (areAllShown) return null;
  const own = Array.from(data[series] ?? [], (value, at) => ({ value, at })).filter(({ value }) => value !== undefined);
  const isDrawn = (n: number): boolean => typeof own[n]?.value === 'number';
  return own.filter((_, n) => isDrawn(n) && !isDrawn(n - 1) && !isDrawn(n + 1)).map(({ at }) => at);
}

function zoomToSelection(plot: uPlot): void {
  const { left, width } = plot.select;
  const timeAt = (position: number): number => Math.round(plot.posToVal(position, 'x'));
  plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
  if (width > 4) go({ from: timeAt(left), to: timeAt(left + width), range: undefined });
}

function optionsOf(lines: readonly Line[], asCandles: boolean): Omit<uPlot.Options, 'width' | 'height'> {
  const series = lines.map(
    ({ label, rows }, at): uPlot.Series => ({
      label,
      value: (_, number) => (typeof number === 'number' ? numberText(number) : '–'),
      ...(asCandles
        ? { paths: () => null, points: { show: false } }
        : {
            stroke: COLOURS[at],
            width: 1.75,
            points: { show: rows.length < 30, filter: lonePoints, fill: COLOURS[at] },
          }),
      ...(lines.length === 1 && { fill: `${COLOURS[0]}1a` }),
    }),
  );
  return {
    ms: 1,
    scales: SCALES,
    axes: AXES,
    padding: [10, 32, 0, 0],
    series: [{ label: 'time', value: (_, time) => (time === null ? '–' : timeText(time)) }, ...series],
    cursor: { y: false, drag: { setScale: false } },
    hooks: { setSelect: [zoomToSelection], draw: asCandles ? [drawCandles] : [] },
  };
}

export function createChart(): Chart {
  const node = Object.assign(el('div', 'chart'), { role: 'img' });
  let plot: uPlot | undefined;
  let drawn = '';
  const size = (): { width: number; height: number } => ({
    width: node.clientWidth,
    height: node.clientWidth < 600 ? 220 : 300,
  });
  // A change of size within the observer's own call would be reported as an error.
  const observer = new ResizeObserver(() => requestAnimationFrame(() => plot?.setSize(size())));
  observer.observe(node);
  return {
    node,
    draw(lines, { asCandles, hasGaps, ends }) {
      const data = dataOf(lines, hasGaps, ends);
      const times = new Set(lines.flatMap(({ rows }) => rows.map(({ end }) => end))).size;
      node.ariaLabel = `A chart of ${lines.map(({ label }) => label).join(', ')}, at ${counted(times, 'time')}. The table of rows has its values.`;
      const shape = JSON.stringify([asCandles, lines.map(({ label, rows }) => [label, rows.length < 30])]);
      // New points alone must not take away the pointer's place.
      if (plot && shape === drawn) plot.setData(data);
      else {
        plot?.destroy();
        plot = new uPlot({ ...optionsOf(lines, asCandles), ...size() }, data, node);
      }
      drawn = shape;
    },
    close() {
      observer.disconnect();
      plot?.destroy();
      plot = undefined;
    },
  };
}
