import fs from 'node:fs'
import path from 'node:path'
import {expect, test} from 'vitest'
import type {SyncOptions} from '../../src/index.js'
import {readTree} from '../support/files.js'
import {trees} from './support.js'

const MANY = Object.fromEntries(Array.from({length: 2100}, (_, n) => [`t${n % 7}/s${n % 3}/${n}`, String(n)]))

test('a large job skips its plan when nothing has changed, and notices whatever has', async () => {
  const job = trees({...MANY, '.treeferryignore': '*.log', 'x.log': 'x'})
  const run = async (options: SyncOptions = {}) => {
    let skippedPlan = false
    const onEvent = (event: {message?: string}) =>
      (skippedPlan ||= event.message?.includes('as the last run left it') ?? false)
    return {...(await job.sync({deleteExtra: true, ...options, onEvent})), skippedPlan}
  }
  await run()
  const planned = await job.sync({deleteExtra: true, dryRun: true})
  expect(await run()).toEqual({...planned, changes: undefined, skippedPlan: true})

  const changes: [string, () => void][] = [
    ['an edit that keeps the size', () => job.edit({'t1/s1/1': 'x'})],
    ['new directories', () => job.edit({'t1/new/deep/a': 'a', 'empty/': ''})],
    ['a removal', () => job.remove('t1/new')],
    ['a rename', () => fs.renameSync(path.join(job.src, 't2/s2/2'), path.join(job.src, 't2/s2/two'))],
    ['a mode', () => fs.chmodSync(path.join(job.src, 't1/s1/1'), 0o600)],
    ['a damaged output', () => job.edit({'t3/s0/3': 'x'}, job.out)],
    ['a removed output', () => fs.rmSync(path.join(job.out, 't4/s1/4'))],
    ['a stray file', () => job.edit({'t5/stray/x': 'x'}, job.out)],
    ['the ignore file', () => job.edit({'.treeferryignore': '*.bak'})],
    ['a lost ledger', () => fs.rmSync(path.join(job.out, '.treeferry/ledger.jsonl'))],
  ]
  for (const [what, change] of changes) {
    change()
    expect(await run(), what).toMatchObject({skippedPlan: false, failed: 0})
    expect(await run(), `after ${what}`).toMatchObject({skippedPlan: true})
  }
  expect(job.dest()).toEqual(readTree(job.src))
  expect(await run({exclude: ['t0/']})).toMatchObject({skippedPlan: false, unchanged: 1802})

  // The target of a link can change while no listed directory does.
  job.edit({target: 'one'}, job.root)
  fs.symlinkSync('../target', path.join(job.src, 'link'))
  await run({links: 'follow'})
  job.edit({target: 'two'}, job.root)
  expect(await run({links: 'follow'})).toMatchObject({written: 1})
})
