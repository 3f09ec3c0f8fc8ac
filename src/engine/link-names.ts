import {type OutputNames, OutputNamesBuilder} from '../convert/output-names.js'
import {SetChecksum} from '../digest.js'
import type {Listing} from '../providers/provider.js'
import {Curator} from './corpus/curator.js'
import {Origins} from './corpus/origin.js'
import {flow} from './flow.js'
import type {LedgerRecord} from './ledger/format.js'
import type {JobLedger} from './ledger/job-ledger.js'
import type {Ledger} from './ledger/ledger.js'
import {fileByGroup, type Run} from './open/run.js'
import {goneFrom, type IsGone} from './plan/deletions.js'
import {GroupPlanner, type PlannedGroup} from './plan/group.js'
import {destRoot} from './plan/obstacles.js'
import {Reporter} from './report/reporter.js'
import type {Source} from './scan/source.js'
import type {WalkOptions} from './scan/walker.js'
import {walkerFor} from './scan/walkers.js'
import {Converter} from './write/converter.js'

/** The name in DEST of every file of a job, for Markdown links to lead to. */
export interface LinkNames {
  table: OutputNames
  /** Changes when any name comes, goes or changes. */
  digest: string
  /** By source: gives the listings of this pass to the next, where listing again would cost a round trip. */
  lists: WalkOptions['list'][]
}

/** A link can lead into any group, of any shard. So a Markdown job plans them all once, before it writes. */
export async function findLinkNames(run: Run, isFromThisRun: (record: LedgerRecord) => boolean): Promise<LinkNames> {
  const {state, overlaps, identity, signal} = run
  const job = {...run.job, shard: undefined, sharded: undefined}
  const sources = run.sources.map((source) => source.afresh())
  const [builder, sum] = [new OutputNamesBuilder(), new SetChecksum()]
  const add = ({index}: Source, path: string, output: string): void => {
    builder.add(index, path, output)
    sum.text(identity.origins[index]!).text(path).text(output).add()
  }
  const addUnlessGone = (records: readonly LedgerRecord[], isGone: IsGone): void => {
    for (const {output, inputs} of records) {
      for (const {origin, path} of inputs) {
        const source = sources[identity.sources.get(origin) ?? -1]
        if (source && !isGone(source, path)) add(source, path, output)
      }
    }
  }
  // Only converting the pages shows which are left out, and in which part the others are.
  const origins = job.options.format && new Origins(sources)
  const converter = job.corpus?.needsNotes
    ? new Converter({job, trees: sources.map(({tree}) => tree), signal, origins})
    : undefined
  const curator = converter && new Curator({...run, converter, origins})
  const visited = new Set<string>()
  const opened: Ledger[] = []
  let filed: JobLedger
  const newPlanner = (): GroupPlanner => {
    opened.push(state.openLedger({everyShard: true, readOnly: true}))
    filed = fileByGroup(run, opened.at(-1)!)
    return new GroupPlanner({
      ...run,
      job,
      sources,
      ledger: filed,
      curator,
      provisional: {isFromThisRun, withdraw: async () => {}},
      beginsLike: async () => false,
    })
  }
  const kept = sources.map(() => new Map<string, Promise<Required<Listing>>>())
  /** The first pass keeps each listing that cost a round trip, and the second uses it up. */
  const listOf = ({tree, index}: Source, pass: 'first' | 'second'): WalkOptions['list'] => {
    const listings = kept[index]!
    return (dir) => {
      const listing = listings.get(dir) ?? tree.list(dir)
      if (pass === 'first' && !tree.can.readCheaply) listings.set(dir, listing)
      else listings.delete(dir)
      return listing
    }
  }
  try {
    let planner = newPlanner()
    const examine: GroupPlanner['examine'] = async (group, destDir) => {
      const planned = (await planner.examine(group, destDir)) as PlannedGroup
      planned.curated?.close()
      // A file that seems to be nobody's may be one that another shard has written since the ledger was read.
      return run.job.shard && planned.plan.avoided > 0 ? (planner = newPlanner()).examine(group, destDir) : planned
    }
    const walkers = sources.map((source) =>
      walkerFor(source, job, overlaps, new Reporter(), {list: listOf(source, 'first')}),
    )
    await flow(planner.groups.root(walkers), destRoot(run.destExisted || !job.options.dryRun), {
      planner: {examine},
      sources,
      signal,
      handle(examined) {
        const {plan, group, curated} = examined as PlannedGroup
        curated?.close()
        for (const {files, path} of plan.outputs) for (const file of files) add(file.source, file.path, path)
        // What a filter leaves out of this run keeps its output, and links go on leading there.
        addUnlessGone(plan.kept, goneFrom(group))
        visited.add(group.key)
      },
    })
    for (const key of filed!.keysFrom('')) {
      if (!visited.has(key)) addUnlessGone(filed!.read(key), goneFrom({listings: []}))
    }
  } finally {
    for (const ledger of opened) ledger.close()
    await converter?.close()
  }
  for (const {sniffer} of sources) await sniffer?.save()
  return {table: builder.finish(), digest: sum.toString(), lists: sources.map((source) => listOf(source, 'second'))}
}
