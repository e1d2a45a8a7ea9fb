import { readResults } from '../../functions/state/results.ts';

/** Java's String.hashCode. Every side adds it up over its rows. */
const hashCode = (text: string) =>
  [...text].reduce((hash, letter) => (Math.imul(hash, 31) + letter.charCodeAt(0)) | 0, 0);

export async function digestOf({ job, fieldsOf }, table) {
  let [rows, digest] = [0, 0];
  for (let page = { cursor: undefined }; page.cursor !== null; rows += page.results.length) {
    page = await readResults(table, job.name, { limit: 10_000, cursor: page.cursor });
    for (const row of page.results) digest += hashCode([Date.parse(row.end), ...fieldsOf(row)].join(' '));
  }
  return { rows, digest };
}
