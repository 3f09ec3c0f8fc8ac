import {Curator} from './corpus/curator.js'
import {Origins} from './corpus/origin.js'
import type {Input} from './ledger/format.js'
import type {JobLedger} from './ledger/job-ledger.js'
import type {LinkNames} from './link-names.js'
import {fileByGroup, type Run} from './open/run.js'
import {GroupPlanner} from './plan/group.js'
import {linkDigest} from './plan/link-digest.js'
import {Backup} from './remove/backup.js'
import {Gate} from './remove/gate.js'
import type {Summary} from './report/summary.js'
import type {Source} from './scan/source.js'
import {Converter} from './write/converter.js'
import {Directories} from './write/directories.js'
import {GroupWriter} from './write/group.js'
import {Partials} from './write/partials.js'
import {TransferProgress} from './write/progress.js'
import {SetAside} from './write/set-aside.js'
import {Spool} from './write/spool.js'

/** What takes the groups of one run from their listings into DEST. The caller closes `converter`. */
export interface Stages {
  ledger: JobLedger
  planner: GroupPlanner
  writer: GroupWriter
  gate: Gate
  converter: Converter
  directories: Directories
  partials: Partials
  spool: Spool
  setAside: SetAside
  sourceOf(input: Pick<Input, 'origin'>): Source | undefined
}

/** For the pass that sees every file of the sources, as opposed to those that have arrived so far. */
export interface WholePass {
  links?: LinkNames
  comparesUnrecorded: boolean
}

export function buildStages(run: Run, summary: Summary, whole?: WholePass): Stages {
  const {job, sources, dest, state, overlaps, identity, grouping, keyOf, reporter, signal} = run
  const {options, layout} = job
  const {placesInDest} = overlaps
  const links = whole?.links
  const ledger = fileByGroup(run, run.ledger, job.shard)
  const sourceOf: Stages['sourceOf'] = ({origin}) => sources[identity.sources.get(origin) ?? -1]

  const progress = new TransferProgress(reporter, options.dryRun ? 'compare' : 'transfer')
  const trees = [dest, ...sources.map(({tree}) => tree)]
  const origins = options.format && new Origins(sources)
  const onProgress = progress.reach.bind(progress)
  const converter = new Converter({job, trees, signal, names: links?.table, origins, onProgress})
  const directories = new Directories(dest, job, signal)
  const backup = run.backup && new Backup(dest, run.backup)
  const gate = new Gate({job, dest, backup, placesInDest, sourceOf, directories, summary, reporter})
  const [partials, spool] = [new Partials(job, sources, state), new Spool(state.pathFor('spool'))]
  const writing = {ledger, gate, converter, directories, partials, spool}
  const writer = new GroupWriter({
    ...{job, dest, progress, summary, reporter, signal, ...writing},
    origins: identity.origins,
    alwaysFlushes: state.isOnServer,
  })

  const curator = job.corpus && new Curator({...run, converter, origins})
  const shape = [layout.templateText, options.once, options.chmod, layout.rule, layout.portable, options.links]
  const planner = new GroupPlanner({
    ...{job, sources, identity, grouping, dest, ledger, overlaps, keyOf, curator, reporter},
    isOtherDest: (dir) => state.isOtherDest(dir),
    comparesUnrecorded: whole?.comparesUnrecorded,
    provisional: whole && {
      isFromThisRun: ({output}) => summary.wroteEarly(output),
      withdraw: (record) => gate.withdraw(record),
    },
    settings: [curator?.settings ?? job.settings, ...shape, links?.digest].join(),
    isOutdated:
      links && (({note}, {index}) => !note?.links || note.linkDigest !== linkDigest(links.table, index, note.links)),
    beginsLike: (output, entry) =>
      writer
        .contentOf(output)
        .equals(dest, entry, entry.size)
        .catch(() => false),
  })
  return {...writing, planner, writer, setAside: new SetAside(dest, placesInDest, directories, reporter), sourceOf}
}
