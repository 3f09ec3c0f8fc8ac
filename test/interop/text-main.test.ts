import fs from 'node:fs'
import path from 'node:path'
import {expect, test} from 'vitest'
import {converter} from '../convert/support.js'
import {sharedData} from '../support/files.js'
import {f1, mean, overlap} from './text-scores.js'

const benchmark = sharedData('article-benchmark')

test.skipIf(!benchmark)('--main reaches F1 0.94 on the article extraction benchmark', async () => {
  const read = (file: string) => fs.readFileSync(path.join(benchmark!, file))
  const truth: Record<string, {articleBody: string}> = JSON.parse(read('ground-truth.json').toString())
  const convert = await converter({main: true, encoding: 'utf-8'})
  const scores = Object.entries(truth).map(([id, {articleBody}]) =>
    overlap(articleBody, convert(read(`html/${id}.html.gz`)), 4),
  )
  const total = {precision: mean(scores.map((s) => s.precision)), recall: mean(scores.map((s) => s.recall))}
  console.info(`${scores.length} pages: F1 ${f1(total).toFixed(4)}`, total)
  expect(f1(total)).toBeGreaterThanOrEqual(0.94)
})
