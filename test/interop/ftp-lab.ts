import {spawn} from 'node:child_process'
import {once} from 'node:events'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import {createInterface} from 'node:readline'
import {afterAll, beforeAll} from 'vitest'
import {repository} from '../support/files.js'

export const SERVERS = ['VSFTPD', 'PUREFTPD', 'PROFTPD', 'FTPS'] as const

export interface Lab extends Record<(typeof SERVERS)[number] | 'LAB_CA', string> {
  /** The directory that is served. */
  root: string
}

/** Runs the real servers over a fresh directory for the tests of one file. Needs root, and test/lab/install once. */
export function useLab(env: Record<string, string> = {}): Lab {
  const lab = {} as Lab
  let stop = async () => {}
  beforeAll(async () => {
    lab.root = fs.mkdtempSync(path.join(os.tmpdir(), 'treeferry-lab-'))
    fs.chmodSync(lab.root, 0o755)
    const report = 'console.log(JSON.stringify(process.env)); process.stdin.resume()'
    const child = spawn(path.join(repository, 'test/lab/serve'), [lab.root, process.execPath, '-e', report], {
      env: {PATH: process.env.PATH, LAB_OPT: process.env.LAB_OPT, ...env},
      stdio: ['pipe', 'pipe', 'inherit'],
    })
    const closed = once(child, 'close')
    stop = async () => void (child.stdin.end(), await closed)
    for await (const line of createInterface(child.stdout)) return void Object.assign(lab, JSON.parse(line))
    throw new Error('The lab did not start. Run test/lab/install, and these tests, as root.')
  })
  afterAll(async () => {
    await stop()
    fs.rmSync(lab.root, {recursive: true, force: true})
  })
  return lab
}
