import {rethrowInterruption} from '../../errors.js'
import {STATE_DIRECTORY, temporaryName} from '../../own-names.js'
import type {Tree} from '../../providers/tree.js'
import type {Job} from './job.js'

/** Asks DEST for a name in other letter case: one that it has, or else a file made for the purpose. */
export async function foldsNames(dest: Tree, {options, shard}: Job): Promise<boolean> {
  if (dest.provider.foldsNames !== undefined || !dest.provider.stat) return dest.provider.foldsNames ?? false
  const answersTo = async (name: string): Promise<boolean> => (await dest.stat(name.toUpperCase())) !== undefined
  try {
    if (dest.can.readCheaply && (await dest.stat(STATE_DIRECTORY))) return await answersTo(STATE_DIRECTORY)
    const names = new Set((await dest.list('')).entries.map(({name}) => name))
    const sample = [...names].find((name) => /^[ -~]+$/.test(name) && !names.has(name.toUpperCase()))
    if (sample !== undefined) return await answersTo(sample)
    if (options.dryRun || options.inplace) return false
    const probe = temporaryName(shard?.label, 'f01d')
    await dest.change((writer) => writer.write(probe, (async function* () {})(), {offset: 0, size: 0}))
    return await answersTo(probe).finally(() => dest.remove(probe))
  } catch (error) {
    // Whatever is wrong with DEST will show again, with a better message.
    rethrowInterruption(error)
    return false
  }
}
