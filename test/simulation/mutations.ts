const isFaulty = ({ faultRate }) => faultRate > 0.01;
const hasOldLists = (scenario) => isFaulty(scenario) && scenario.reshardRate > 0.1;
const savesChunks = ({ bounds }) => bounds.inPlaceBytes === 0 && bounds.unsavedBytes === 1;
const regroups = ({ changes }) => changes.includes('regroup');

/** What goes wrong, and the change of code that makes it so. To save time, `shows` picks the scenarios worth trying. */
export const MUTATIONS = [
  {
    name: 'records are not checked by sequence',
    file: 'aggregate/committer',
    from: 'isAfter(sequence, head.sequence)',
    to: 'true',
  },
  {
    name: 'a commit has no condition',
    file: 'state/commit-log',
    from: /table\.putIf\((.*), 'absent'\)/,
    to: 'table.putAll([$1]).then(() => true)',
  },
  {
    name: "a commit's chunks are never written",
    file: 'aggregate/committer',
    from: 'await blobs.flush(table);',
    to: '',
  },
  {
    name: "a producer's counter is not checked",
    file: 'engine/seen',
    from: 'counter <= (',
    to: 'false && (',
    shows: isFaulty,
  },
  {
    name: 'a shard starts before it is listed',
    file: 'stream/stream',
    from: 'id < shard',
    to: 'false',
    shows: hasOldLists,
  },
  {
    name: 'shards that are gone are forgotten',
    file: 'fire/scan',
    from: '!ledger.gone.includes(id)',
    to: 'true',
    shows: (scenario) => hasOldLists(scenario) && scenario.interlude,
  },
  {
    name: 'a slow shard is not waited for',
    file: 'fire/accounts',
    from: 'Math.min(...views.map(',
    to: 'Math.max(...views.map(',
  },
  {
    name: 'an idle shard is moved a day ahead',
    file: 'time/schedule',
    from: 'ticks.set(shard.id, target)',
    to: 'ticks.set(shard.id, target + 864e5)',
  },
  {
    name: 'silence closes every window at once',
    file: 'time/schedule',
    from: 'Math.min(lastEnd, due + provenSilence)',
    to: 'lastEnd',
  },
  {
    name: 'a watermark passes the time of arrival',
    file: 'time/timekeeper',
    from: 'stamped > clock &&',
    to: 'false &&',
  },
  {
    name: 'a new state is not fenced off closed windows',
    file: 'time/fence',
    from: 'closed <= own.watermark',
    to: 'true',
    shows: ({ changes }) => changes.includes('bump'),
  },
  {
    name: "a checkpoint deletes a later one's chunks",
    file: 'fire/turn',
    from: 'before.filter(({ id }) => !kept.has(id))',
    to: 'before',
    shows: savesChunks,
  },
  {
    name: 'a checkpoint deletes nothing',
    file: 'fire/turn',
    from: 'before.filter(({ id }) => !kept.has(id))',
    to: '[]',
    shows: (scenario) => savesChunks(scenario) && scenario.looksForLeftovers,
  },
  {
    name: "a group deletes another's bucket",
    file: 'state/register',
    from: 'chunks.filter(({ id }) => !used.has(id))',
    to: 'chunks',
    shows: (scenario) => savesChunks(scenario) && regroups(scenario),
  },
  {
    name: 'a turn throws whenever it is full',
    file: 'fire/turn',
    from: 'const { blockage } = output;',
    to: "throw new Error('mutant'); $&",
  },
  {
    name: 'a cursor has no condition',
    file: 'state/cursor',
    from: /table\.putIf\((cursorItem\(unit, next\)), follows\(next.version\)\)/,
    to: 'table.putAll([$1]).then(() => true)',
    shows: (scenario) => savesChunks(scenario) && regroups(scenario),
  },
  {
    name: 'a round outruns a shard that it has not read',
    file: 'fire/intake',
    from: 'barrier ?? account, ...unfinished',
    to: 'barrier ?? account',
    shows: ({ bounds }) => bounds.roundBytes,
  },
  {
    name: 'an outbox stops at its bound',
    file: 'fire/outbox',
    from: 'done < errands.length ? done : undefined',
    to: 'undefined',
    shows: ({ bounds }) => bounds.outboxMessages,
  },
  {
    name: 'a row that failed is not kept',
    file: 'fire/output',
    from: 'this.debts.push(debt);',
    to: '',
  },
  {
    name: 'a pipeline that kills fire is never set apart',
    file: 'fire/worker',
    from: 'deaths > 1 ||',
    to: '',
  },
  {
    name: 'deltas that are not saved are left to expire',
    file: 'fire/parking',
    from: 'held.parked >= held.to ||',
    to: 'true ||',
    shows: ({ changes, interlude }) => changes.includes('break') && interlude === 'month',
  },
  {
    name: "a ranking does not wait for every group's share",
    file: 'state/shares',
    from: '< ALL_HASHES.to',
    to: '=== 0',
  },
  {
    name: 'groups are joined before they have all saved',
    file: 'fire/regroup',
    from: 'units.every(({ cursor }) => isAtBarrier',
    to: 'units.some(({ cursor }) => isAtBarrier',
    shows: regroups,
  },
];
