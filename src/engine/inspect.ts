import type {FilterOptions, Location, RunOptions} from '../api.js'
import {Shard} from '../layout/shard.js'
import {loadFilterRules} from './filter-files.js'
import {scan} from './scan.js'
import {Session} from './session.js'
import {locationsOf, openSources, type Source, type SourceFile} from './source.js'

export interface Inspection {
  session: Session
  sources: Source[]
  files: SourceFile[]
}

/** Scans for a command that has no DEST, and calls `use` while the sources are still open. */
export function inspect<T>(
  from: Location | readonly Location[],
  options: RunOptions & FilterOptions,
  willRead: boolean,
  use: (inspection: Inspection) => T | Promise<T>,
): Promise<T> {
  return Session.run(options, async (session) => {
    const shard = options.shard && new Shard(options.shard)
    const rules = await loadFilterRules(options)
    const locations = locationsOf(from)
    for (const location of locations) session.checkLocation(location)
    const sources = await openSources(session, locations, rules, () => ({willRead}))
    return use({session, sources, files: await scan(sources, {links: options.links, shard}, session.reporter)})
  })
}
