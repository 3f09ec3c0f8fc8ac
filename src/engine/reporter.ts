import type {Progress, Report, RunEvent} from '../api.js'
import {type Problem, toProblem} from '../errors.js'

const PROGRESS_INTERVAL_MS = 100

/** Gathers what a run has to say and passes it on as it happens, with passwords hidden. */
export class Reporter {
  readonly report: Report = {errors: [], skipped: [], notes: []}
  private progress: Progress = {phase: 'scan', files: 0, bytes: 0, failed: 0}
  private readonly ahead = {files: 0, bytes: 0}
  private lastSent = 0

  constructor(
    private readonly listener: ((event: RunEvent) => void) | undefined,
    private readonly hide: (text: string) => string,
  ) {}

  emit(event: RunEvent): void {
    this.listener?.(event)
  }

  /** Rethrows an interruption, which is the run's and no single file's. */
  fail(path: string, thrown: unknown): void {
    const problem = this.cleaned(toProblem(path || '.', thrown))
    if (problem.code === 'INTERRUPTED') throw thrown
    this.report.errors.push(problem)
    this.emit({type: 'error', ...problem})
  }

  skip(problem: Problem): void {
    this.report.skipped.push(this.cleaned(problem))
    this.emit({type: 'skipped', ...this.cleaned(problem)})
  }

  note(message: string): void {
    this.report.notes.push(this.hide(message))
    this.emit({type: 'note', message: this.hide(message)})
  }

  debug(message: string): void {
    if (this.listener) this.listener({type: 'debug', message: this.hide(message)})
  }

  begin(phase: Progress['phase'], totalFiles?: number, totalBytes?: number): void {
    this.progress = {phase, files: 0, bytes: 0, totalFiles, totalBytes, failed: 0}
    this.sendProgress()
  }

  advance(files: number, bytes: number): void {
    this.progress.files += files
    this.progress.bytes += bytes
    if (!this.listener) return
    const complete = files > 0 && this.progress.files === this.progress.totalFiles
    if (complete || performance.now() - this.lastSent >= PROGRESS_INTERVAL_MS) this.sendProgress()
  }

  /** What a provider sees during a long listing, which the scan will count again. */
  discovered(bytes: number): void {
    this.ahead.files++
    this.ahead.bytes += bytes
    this.advance(0, 0)
  }

  private sendProgress(): void {
    const {progress, ahead} = this
    const counts = progress.phase === 'scan' && ahead.files > progress.files ? ahead : undefined
    this.lastSent = performance.now()
    this.emit({type: 'progress', ...progress, ...counts, failed: this.report.errors.length})
  }

  private cleaned(problem: Problem): Problem {
    return {...problem, message: this.hide(problem.message)}
  }
}
