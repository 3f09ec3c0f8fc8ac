import {execSync} from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import {gunzipSync} from 'node:zlib'
import fc from 'fast-check'
import {chromium, type Browser, type Page} from 'playwright-core'
import {afterAll, beforeAll, expect, test, vi} from 'vitest'
import {soup} from '../convert/soup.js'
import {converter, fuzz} from '../convert/support.js'
import {sharedData} from '../support/files.js'
import {f1, mean, overlap} from './text-scores.js'

vi.setConfig({testTimeout: 600_000})

const toText = await converter({encoding: 'utf-8'})
let browser: Browser
let tab: Page

beforeAll(async () => {
  browser = await chromium.launch({executablePath: execSync('command -v chromium').toString().trim()})
  tab = await (await browser.newContext({javaScriptEnabled: false, offline: true})).newPage()
})
afterAll(() => browser?.close())

/** Runs in the browser. Nothing that a page names is fetched: DOMParser loads nothing, and the policy forbids the rest. */
function innerText(page: string): string {
  const parsed = new DOMParser().parseFromString(page, 'text/html')
  for (const element of parsed.querySelectorAll('style, link, meta')) element.remove()
  document.open()
  document.write(parsed.compatMode === 'CSS1Compat' ? '<!doctype html>' : '')
  document.write(`<meta http-equiv=content-security-policy content="default-src 'none'; style-src 'unsafe-inline'">`)
  document.close()
  document.body = parsed.body
  return document.body.innerText
}

async function expectFaithful(pages: string[]) {
  const shown = await Promise.all(pages.map((page) => tab.evaluate(innerText, page)))
  const scores = pages.map((page, n) => f1(overlap(shown[n].toLowerCase(), toText(page).toLowerCase(), 2)))
  const share = scores.filter((score) => score >= 0.99).length / scores.length
  console.info(`${scores.length} pages: F1 ${mean(scores).toFixed(4)}, ${(100 * share).toFixed(1)}% at 0.99 or more`)
  expect(mean(scores)).toBeGreaterThanOrEqual(0.995)
  expect(share).toBeGreaterThanOrEqual(0.97)
}

test.each([false, true])('generated tag soup reads as in Chromium (inline styles: %s)', async (styled) => {
  // Chromium decides only later what to show of an object, and runs the blocks of a ruby together.
  // A hidden body is shown on purpose.
  await expectFaithful(fc.sample(soup(200, {styled, without: 'object embed ruby rt wbr body'}), fuzz(1000)))
})

const benchmark = sharedData('article-benchmark')

test.skipIf(!benchmark)('the pages of the article extraction benchmark read as in Chromium', async () => {
  const dir = path.join(benchmark!, 'html')
  await expectFaithful(fs.readdirSync(dir).map((name) => gunzipSync(fs.readFileSync(path.join(dir, name))).toString()))
})
