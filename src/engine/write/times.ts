// For stores whose listings show only when a file arrived. The ledger keeps the listed time, so a rerun asks nothing.
import {sameTime} from '../../providers/facts.js'
import type {Tree} from '../../providers/tree.js'
import type {Job} from '../open/job.js'
import {isCopy} from '../plan/targets.js'
import type {Output} from '../plan/types.js'
import {storedEntry} from '../scan/source.js'

/** The output of one file, with the time that the file was modified. A joined file is not worth a request for each member. */
export async function withModifiedTime(output: Output): Promise<Output> {
  const file = output.files[0]!
  const {tree} = file.source
  if (output.files.length > 1 || !tree.provider.modifiedTime) return output
  const {mtime, mtimePrecision} = await tree.withModifiedTime(storedEntry(file))
  return {...output, files: [{...file, mtime, mtimePrecision}]}
}

/** The test by size and time of a copy that the ledger does not know, which the plan could not make from the listings. */
export async function agreesInModifiedTime(output: Output, job: Job, dest: Tree): Promise<boolean> {
  const {record, existing, files} = output
  const {source, size} = files[0]!
  if (!dest.provider.modifiedTime && !source.tree.provider.modifiedTime) return false
  if (record || job.options.move || job.options.checksum || !isCopy(job, output)) return false
  if (size === undefined || size !== existing!.size) return false
  const [wanted, stored] = await Promise.all([withModifiedTime(output), dest.withModifiedTime(existing!)])
  return sameTime(wanted.files[0]!, stored)
}
