import type {FilterOptions, Location, RunOptions, SourceOptions} from '../../api.js'
import {Shard} from '../../layout/shard.js'
import {Connections} from '../open/connections.js'
import {loadFilterRules} from '../open/filter-files.js'
import {locationsOf, openSources} from '../open/sources.js'
import type {Source, SourceFile} from './source.js'
import {filesOf, type SourceListing, Walker} from './walker.js'
import {scanWhole} from './whole-scan.js'

export interface Inspection {
  connections: Connections
  sources: Source[]
  listings: SourceListing[]
  files: SourceFile[]
}

/** Scans whole sources for a command that has no DEST, and calls `use` while they are still open. */
export function inspect<T>(
  from: Location | readonly Location[],
  options: RunOptions & SourceOptions & FilterOptions,
  willRead: boolean,
  use: (inspection: Inspection) => T | Promise<T>,
): Promise<T> {
  return Connections.run(options, async (connections) => {
    const {reporter} = connections
    const shard = options.shard && new Shard(options.shard)
    const rules = await loadFilterRules(options)
    const locations = locationsOf(from, options)
    for (const location of locations) connections.checkLocation(location)
    const sources = await openSources(connections, locations, {...options, rules, shard}, () => ({willRead}))
    const walkers = sources.map((source) => new Walker(source, {links: options.links, shard}, reporter))
    const listings = await scanWhole(walkers, shard, reporter)
    return use({connections, sources, listings, files: filesOf(listings)})
  })
}
