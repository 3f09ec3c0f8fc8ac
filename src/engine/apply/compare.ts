import {contentDigest} from '../../digest.js'
import {toTreeferryError, type TreeferryError} from '../../errors.js'
import type {FileEntry} from '../../providers/provider.js'
import type {Output} from '../plan/types.js'
import type {Run} from '../prepare.js'
import {shownPath, type SourceFile} from '../source.js'
import {type Contents, gather} from './contents.js'
import {Draft, PAGE_FAULTS} from './draft.js'
import {forEachOutput, sourceBytes} from './workload.js'

/** Rejects for a source that cannot be read. A file in DEST that cannot be read differs. */
export async function holdsContent({dest}: Run, draft: Draft, stored: FileEntry): Promise<boolean> {
  const ofStored = contentDigest(dest.read(stored)).catch(() => undefined)
  try {
    return (await draft.whileChanging(() => contentDigest(draft.content()))) === (await ofStored)
  } finally {
    await ofStored
  }
}

/** Reports the pages if none of them can be converted. */
async function areStillFaulty(
  {session}: Run,
  contents: Contents,
  output: Output,
  pages: SourceFile[],
): Promise<boolean> {
  const faults = new Map<SourceFile, TreeferryError>()
  for (const page of pages) {
    const fault = await gather(contents.of(page, output)).then(() => undefined, toTreeferryError)
    if (!fault || !PAGE_FAULTS.includes(fault.code)) return false
    faults.set(page, fault)
  }
  for (const [page, fault] of faults) session.reporter.fail(shownPath(page), fault)
  return true
}

/** Reads what only its content can decide, and moves each such output to the plan's `write` or `adopt`. */
export async function settleComparisons(run: Run, contents: Contents): Promise<void> {
  const {plan, session} = run
  if (plan.compare.length === 0) return
  session.reporter.begin(
    'compare',
    plan.compare.length,
    plan.compare.reduce((sum, output) => sum + sourceBytes(output), 0),
  )
  const differing: Output[] = []
  await forEachOutput(run, plan.compare, contents.filesInFlight, async (output) => {
    const draft = new Draft(run, contents, output)
    try {
      if (output.newcomers) {
        if (await areStillFaulty(run, contents, output, output.newcomers)) plan.unchanged.push(output)
        else differing.push(output)
      } else if (await holdsContent(run, draft, output.existing!)) {
        draft.reportOmissions()
        plan.adopt.push({...output, files: output.files.filter((file) => !draft.omitted.has(file))})
      } else differing.push(output)
    } catch (error) {
      draft.reportFailure(error)
    }
    contents.finish(output)
  })
  plan.compare = []
  if (differing.length === 0) return
  const order = new Map(plan.paths.map((path, index) => [path, index]))
  plan.write = plan.write.concat(differing).sort((a, b) => order.get(a.path)! - order.get(b.path)!)
}
