import {type Problem, toProblem, toTreeferryError, type TreeferryError} from '../errors.js'
import {paint} from './format.js'
import {printJson, printToStderr} from './output.js'
import {printableLines, redact} from './printable.js'

export const EXIT = {failed: 1, usage: 2, unreachable: 3, interrupted: 130}

/** What a command adds to the JSON of a failure. */
export interface PartialResult {
  errors: Problem[]
}

function exitCodeOf({code, location}: TreeferryError): number {
  if (code === 'USAGE') return EXIT.usage
  if (code === 'INTERRUPTED') return EXIT.interrupted
  return location === undefined ? EXIT.failed : EXIT.unreachable
}

export function warn(message: string): void {
  printToStderr([`${paint('yellow', 'Warning:')} ${printableLines(message).join('\n')}`])
}

/** Reports what ended a command and sets the exit code. Under `--json`, `result` is printed with the failure added. */
export async function reportFailure(thrown: unknown, result?: PartialResult): Promise<void> {
  const error = toTreeferryError(thrown)
  const {location = '', hint} = error
  process.exitCode = exitCodeOf(error)
  const message = error.message.includes(location) ? error.message : `${location}: ${error.message}`
  printToStderr([`${paint('red', 'Error:')} ${printableLines(message).join('\n')}`])
  if (hint) printToStderr(printableLines(hint))
  if (!result) return
  const problem = toProblem(redact(location), error.with({message: redact(message), hint: hint && redact(hint)}))
  await printJson({...result, errors: [problem, ...result.errors]})
}
