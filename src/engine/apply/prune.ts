import {toTreeferryError} from '../../errors.js'
import {addWithParents, deepestFirst} from '../../paths.js'
import type {Deletion} from '../plan/types.js'
import type {Applying} from './applying.js'
import {forEachStep} from './workload.js'

/** Removes files, then the directories that this leaves empty. Returns the paths that are still there. */
export async function remove(
  applying: Applying,
  deletions: readonly Deletion[],
  spared: readonly Deletion[] = [],
): Promise<Set<string>> {
  const {dest, backup, situation, journal, directories, tally, session} = applying
  const staying = new Set<string>()
  for (const {path} of spared) addWithParents(staying, path)
  const removeOne = async (deletion: Deletion): Promise<void> => {
    const {path, type, record} = deletion
    if (staying.has(path)) return
    try {
      if (type === 'directory') await dest.change((writer) => writer.removeDirectory(path))
      else await (backup ? backup.keep(situation.dest.get(path)!) : dest.remove(path))
      if (record) journal.forget(record.output)
      directories.removed(path)
      applying.seal?.dest.removed(path, situation.dest.get(path)!)
      tally.deleted(deletion)
    } catch (thrown) {
      addWithParents(staying, path)
      const error = toTreeferryError(thrown)
      const hasNewFiles = type === 'directory' && error.code === 'IN_THE_WAY'
      if (!hasNewFiles) session.reporter.fail(path, error.with({message: `cannot delete from DEST: ${error.message}`}))
    }
    session.reporter.advance(type === 'file' ? 1 : 0, 0)
  }
  const files = deletions.filter(({type}) => type === 'file')
  if (files.length > 0) session.reporter.begin('prune', files.length, 0)
  await forEachStep(applying, files, removeOne)
  for (const level of deepestFirst(deletions.filter(({type}) => type === 'directory').map(({path}) => path))) {
    await forEachStep(applying, level, (path) => removeOne({path, type: 'directory'}))
  }
  return new Set(deletions.map(({path}) => path).filter((path) => staying.has(path)))
}

/** The last deletions of a run. A file whose source has a new name stays until it is written under that name. */
export async function prune(applying: Applying): Promise<void> {
  const {plan, situation, session} = applying
  const failed = new Set(session.reporter.report.errors.map(({path}) => path))
  const isStillNeeded = ({record}: Deletion): boolean =>
    record?.inputs.some(({origin, path}) =>
      failed.has(situation.sources[situation.origins.indexOf(origin)]!.show(path)),
    ) ?? false
  await remove(applying, plan.delete, failed.size > 0 ? plan.delete.filter(isStillNeeded) : [])
}
