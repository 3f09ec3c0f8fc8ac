import {toTreeferryError} from '../../errors.js'
import {deepestFirst, parentOf} from '../../paths.js'
import {sameTime} from '../../providers/facts.js'
import {flushToDisk} from '../../providers/local/writer.js'
import type {Attributes} from '../../providers/provider.js'
import type {MirroredDirectory} from '../plan/types.js'
import type {Run} from '../prepare.js'
import {forEachStep} from './workload.js'

/** The owner keeps every right, or the next run could not update the directory. */
const OWNER_RIGHTS = 0o700
const OTHERS_MAY_ENTER = 0o001

function attributesOf({directory: {mtime, mode}}: MirroredDirectory): Attributes {
  return {mtime, mode: mode ? mode | OWNER_RIGHTS : undefined}
}

/** Makes the directories of DEST when they are first needed, and finishes them once their files are in place. */
export class Directories {
  /** Those in which a name has come or gone. */
  private readonly touched = new Set<string>()
  /** True once the directory is known to be there. */
  private readonly states = new Map<string, Promise<void> | true>([['', true]])

  constructor(private readonly run: Run) {}

  /** Returns no promise if `path` can be written at once. */
  prepareFor(path: string): Promise<void> | undefined {
    const dir = parentOf(path)
    this.touched.add(dir)
    return this.ensure(dir)
  }

  ensure(dir: string): Promise<void> | undefined {
    let state = this.states.get(dir)
    if (!state) this.states.set(dir, (state = this.run.situation.dest.get(dir)?.type === 'directory' || this.make(dir)))
    return state === true ? undefined : state
  }

  /** Whether DEST now has this directory of a mirror. */
  isInPlace(path: string): boolean {
    const mirrored = this.run.plan.directories.get(path)
    return mirrored !== undefined && (mirrored.existing !== undefined || this.states.get(path) === true)
  }

  removed(path: string): void {
    this.touched.add(parentOf(path))
  }

  /** Makes the new names survive a power cut. */
  async flush(): Promise<void> {
    const {local} = this.run.dest
    if (local) await forEachStep(this.run, this.touched, (dir) => flushToDisk(local.absolute(dir)))
  }

  /** Those of a mirror whose time or mode is off. A server that cannot set them is not asked again in every run. */
  private outdated(): string[] {
    const {plan, dest, job} = this.run
    return [...plan.directories].flatMap(([path, mirrored]) => {
      const {existing, directory} = mirrored
      if (!existing) return this.isInPlace(path) ? [path] : []
      if (job.options.move) return []
      const {mtime, mode} = attributesOf(mirrored)
      const timeIsOff = mtime !== undefined && !sameTime(directory, existing)
      const modeIsOff = mode !== undefined && existing.mode !== undefined && mode !== existing.mode
      return this.touched.has(path) || (dest.local && (timeIsOff || modeIsOff)) ? [path] : []
    })
  }

  async setAttributes(): Promise<void> {
    const {plan, dest, session} = this.run
    if (!dest.writer.setAttributes) return
    await forEachStep(this.run, deepestFirst(this.outdated()).flat(), async (path) => {
      try {
        await dest.change((writer) => writer.setAttributes!(path, attributesOf(plan.directories.get(path)!)))
      } catch (error) {
        session.reporter.debug(`cannot set the time and mode of ${path}: ${toTreeferryError(error).message}`)
      }
    })
  }

  private async make(dir: string): Promise<void> {
    const {dest, plan} = this.run
    await this.prepareFor(dir)
    await dest.change((writer) => writer.makeDirectory(dir))
    this.run.seal?.dest.added(dir, {type: 'directory'})
    const mirrored = plan.directories.get(dir)
    const {mode = OTHERS_MAY_ENTER} = mirrored ? attributesOf(mirrored) : {}
    // A private directory is private before it is filled.
    if (!(mode & OTHERS_MAY_ENTER))
      await dest.change(async (writer) => writer.setAttributes?.(dir, {mode})).catch(() => {})
    this.states.set(dir, true)
  }
}
