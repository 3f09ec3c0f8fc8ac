import fs from 'node:fs'
import path from 'node:path'
import {toTreeferryError} from '../errors.js'
import {needsPlugin} from '../providers/registry.js'
import {hasFlag, wantsHelp} from './command-line.js'
import {reportFailure} from './failure.js'
import {interrupt} from './interrupt.js'
import {exitWhenWritten, guardOutput} from './output.js'
import {limitHeapGrowth} from './v8-tuning.js'

/** What the commands in src/commands run. */
const JOBS = new Map(
  Object.entries({sync: 'runSync', text: 'runText', ls: 'runLs', check: 'runCheck', dupes: 'runDupes'} as const),
)

function versionLine(root: string): string {
  const {name, version} = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8')) as Record<string, string>
  return `${name}/${version} ${process.platform}-${process.arch} node-${process.version}`
}

function reportOutputFailure(error: Error): void {
  void reportFailure(`cannot write the output: ${toTreeferryError(error).message}`)
}

/** Loading oclif takes longer than a small job does, so it is left until help or a plugin is wanted. */
async function dispatch(argv: string[], root: string): Promise<void> {
  const [id = '', ...rest] = argv
  if (['--version', '-v', '-V'].includes(id)) return console.log(versionLine(root))
  const job = JOBS.get(id)
  const namesPlugin = rest.some((argument) => needsPlugin(argument.replace(/^--backup-dir=/, '')))
  if (job && !wantsHelp(rest) && !namesPlugin) return (await import('./jobs/index.js'))[job](rest, [])
  const {runThroughOclif} = await import('./oclif/run.js')
  // Again, because oclif adds a listener that throws.
  guardOutput(reportOutputFailure)
  await runThroughOclif(argv, root)
}

/** Runs a command line and ends the process. `root` is the package's directory. */
export async function main(argv: string[], root: string): Promise<never> {
  guardOutput(reportOutputFailure)
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt)
  limitHeapGrowth()
  try {
    await dispatch(argv, root)
  } catch (error) {
    await reportFailure(error, hasFlag(argv, '--json') ? {errors: []} : undefined)
  }
  return exitWhenWritten()
}
