import {spawn} from 'node:child_process'
import path from 'node:path'
import {repository} from './files.js'

export interface CliOptions {
  cwd?: string
  env?: Record<string, string | undefined>
  input?: string | Uint8Array
  /** A program and arguments that run the command, such as `prlimit`. */
  through?: string[]
}

export function startCli(args: string[], {cwd, env, input, through = []}: CliOptions = {}) {
  const [program, ...rest] = [...through, process.execPath, path.join(repository, 'bin/run.js'), ...args]
  const child = spawn(program, rest, {cwd, env: {...process.env, ...env}})
  child.stdin.on('error', () => {}).end(input)
  let stdout = ''
  let stderr = ''
  child.stdout.setEncoding('utf8').on('data', (text) => (stdout += text))
  child.stderr.setEncoding('utf8').on('data', (text) => (stderr += text))
  const finished = new Promise<{code: number | null; stdout: string; stderr: string}>((resolve, reject) => {
    child.on('error', reject).on('close', (code) => resolve({code, stdout, stderr}))
  })
  return {child, finished}
}

/** Runs the built command to its end. */
export function runCli(args: string[], options?: CliOptions) {
  return startCli(args, options).finished
}
