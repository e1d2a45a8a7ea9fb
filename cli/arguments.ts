import { InvalidArgumentError } from 'commander';

export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** For a repeated flag whose value may have `source=` before it. */
export const oneOf =
  (choices: readonly string[]) =>
  (text: string, earlier?: string[]): string[] => {
    if (choices.includes(text.replace(/^[\w-]+=/, ''))) return repeated(text, earlier);
    throw new InvalidArgumentError(`Allowed choices are ${choices.join(', ')}.`);
  };

export const numberIn =
  (least: number, most: number, whole = true) =>
  (text: string): number => {
    const number = Number(text || Number.NaN);
    if (number >= least && number <= most && (!whole || Number.isInteger(number))) return number;
    throw new InvalidArgumentError(`Use a ${whole ? 'whole ' : ''}number from ${least} to ${most}.`);
  };
