import {spawn} from 'node:child_process'
import {once} from 'node:events'
import fs from 'node:fs'
import path from 'node:path'
import {workspace} from './workspace.js'

export interface Measurement {
  seconds: number
  cpuSeconds: number
  /** Resident memory of the largest process, in millions of bytes. */
  peakMb: number
}

const USAGE_FILE = path.join(workspace, 'usage')
const STDERR_TAIL_LENGTH = 300

/** Runs a program under GNU time, away from the user's own settings. Rejects unless it exits with 0. */
export async function measure(command: string[], through: string[] = []): Promise<Measurement> {
  const [program = '', ...args] = [...through, 'time', '-f', '%U %S %M', '-o', USAGE_FILE, ...command]
  const env = {PATH: process.env.PATH, HOME: workspace, LANG: 'C.UTF-8'}
  const start = performance.now()
  const child = spawn(program, args, {env, stdio: ['ignore', 'ignore', 'pipe']})
  let stderr = ''
  child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr = (stderr + text).slice(-STDERR_TAIL_LENGTH)))
  await once(child, 'close')
  const seconds = (performance.now() - start) / 1000
  if (child.exitCode !== 0) throw new Error(`exit ${child.exitCode ?? child.signalCode}: ${stderr.trim()}`)
  const [user = NaN, system = NaN, kib = NaN] = fs.readFileSync(USAGE_FILE, 'utf8').split(' ').map(Number)
  return {seconds, cpuSeconds: user + system, peakMb: (kib * 1024) / 1e6}
}
