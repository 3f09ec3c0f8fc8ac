import {wordsOf} from '../convert/support.js'

/** Precision and recall over runs of `length` neighbouring words, so that glued and misplaced words count. */
export function overlap(expected: string, actual: string, length: number) {
  const shingles = (text: string) => {
    const words = wordsOf(text)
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

export function f1({precision, recall}: {precision: number; recall: number}): number {
  return precision + recall === 0 ? 0 : (2 * precision * recall) / (precision + recall)
}

export function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length
}
