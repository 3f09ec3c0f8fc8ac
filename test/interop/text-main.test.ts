import fs from 'node:fs'
import path from 'node:path'
import {expect, test} from 'vitest'
import {converter} from '../convert/support.js'
import {sharedData} from '../support/files.js'

/** Precision and recall over runs of `length` neighbouring words, so that glued and misplaced words count. */
function overlap(expected: string, actual: string, length: number) {
  const shingles = (text: string) => {
    const words = text.match(/[\p{L}\p{N}_]+/gu) ?? []
    const count = words.length === 0 ? 0 : Math.max(1, words.length - length + 1)
    return Array.from({length: count}, (_, at) => words.slice(at, at + length).join(' '))
  }
  const [wanted, got] = [shingles(expected), shingles(actual)]
  const unmatched = new Map<string, number>()
  for (const shingle of wanted) unmatched.set(shingle, (unmatched.get(shingle) ?? 0) + 1)
  let shared = 0
  for (const shingle of got) {
    const left = unmatched.get(shingle) ?? 0
    if (left > 0) shared++
    unmatched.set(shingle, left - 1)
  }
  return {precision: got.length ? shared / got.length : 0, recall: wanted.length ? shared / wanted.length : 0}
}

function f1({precision, recall}: {precision: number; recall: number}): number {
  return precision + recall === 0 ? 0 : (2 * precision * recall) / (precision + recall)
}

function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length
}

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
