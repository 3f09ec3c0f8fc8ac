import fs from 'node:fs'
import path from 'node:path'
import {gzipSync} from 'node:zlib'
import {expect, test} from 'vitest'
import {sync} from '../../src/index.js'
import {noise} from '../../src/testing/samples.js'
import {readTree, scratch} from '../support/files.js'
import {file, type Handler, index, inTurn, plain, serve} from './support.js'

const OLD = noise(3_000_000)
const NEW = Buffer.from(OLD).reverse()

/** Like `file`, but each answer stops after `bytes`, and `then` decides what becomes of it. */
function stopping(content: Buffer, bytes: number, then: Handler = (_, response) => response.destroy()): Handler {
  return (request, response) => {
    const end = response.end.bind(response)
    response.end = ((body?: Buffer) => {
      if (!body || body.length <= bytes || request.method === 'HEAD') return end(body)
      response.write(body.subarray(0, bytes), () => setTimeout(() => then(request, response), 50))
      return response
    }) as typeof end
    file(content)(request, response)
  }
}

const holds = (out: string, content: Buffer) => content.equals(fs.readFileSync(path.join(out, 'a.bin')))
const serveFile = (handler: Handler) => serve({'/': index('/', 'a.bin'), '/a.bin': handler})

test.each([
  ['large', OLD, 1_200_000],
  ['small', OLD.subarray(0, 500_000), 200_000],
])('a %s file arrives from a server that cuts every answer', async (_, content, bytes) => {
  const [site, out] = [await serveFile(stopping(content, bytes)), scratch()]
  expect(await sync(site.url, out, {retries: 1})).toMatchObject({written: 1, errors: []})
  expect(holds(out, content)).toBe(true)
  expect(site.requests()).toContain('GET /a.bin 206')
})

test.each([
  ['at once', 1],
  ['in the next run', 0],
])('a file that changes after a cut is never joined to its old part, %s', async (_, retries) => {
  const [site, out] = [await serveFile(inTurn(stopping(OLD, 1_500_000), file(NEW))), scratch()]
  await sync(site.url, out, {retries})
  if (retries === 0) await sync(site.url, out)
  expect(holds(out, NEW)).toBe(true)
})

test.each(['/', '/a.bin'])('an interrupted run of %s leaves no file, and the next goes on by range', async (url) => {
  const controller = new AbortController()
  const [site, out] = [await serveFile(stopping(OLD, 2_000_000, () => {})), scratch()]
  const running = sync(site.url + url, out, {signal: controller.signal})
  const state = path.join(out, '.treeferry')
  const kept = () => fs.readdirSync(state).map((name) => fs.statSync(path.join(state, name)).size)
  await expect.poll(() => Math.max(...kept()), {timeout: 60_000}).toBeGreaterThan(1_000_000)
  controller.abort()
  await expect(running).rejects.toMatchObject({code: 'INTERRUPTED'})
  expect(readTree(out)).toEqual({})

  site.routes['/a.bin'] = file(OLD)
  site.requests()
  await sync(site.url + url, out)
  expect(holds(out, OLD)).toBe(true)
  expect(site.requests().filter((row) => row.includes('a.bin'))).toEqual(['GET /a.bin 206', 'GET /a.bin 304'])
})

test('a compressed answer that is cut goes on uncompressed', async () => {
  const packed = gzipSync(OLD, {level: 0})
  const cut: Handler = (request, response) =>
    file(OLD)(
      request,
      Object.assign(response.setHeader('content-encoding', 'gzip'), {
        writeHead: response.writeHead.bind(response, 200, {}),
        end: () => response.write(packed.subarray(0, 2_000_000), () => response.socket!.end()),
      }),
    )
  const [site, out] = [await serveFile(inTurn(cut, file(OLD))), scratch()]
  expect(await sync(site.url, out)).toMatchObject({written: 1, errors: []})
  expect(holds(out, OLD)).toBe(true)
  expect(site.requests()).toContain('GET /a.bin 206')
})

test('a cut answer without validators leaves the old copy', async () => {
  const headers = {'content-type': 'application/octet-stream', 'content-length': OLD.length}
  const [site, out] = [await serveFile(plain(OLD, headers)), scratch()]
  await sync(site.url, out)
  site.routes['/a.bin'] = (_, response) =>
    response.writeHead(200, headers).write(NEW.subarray(0, 1_500_000), () => response.socket!.end())
  expect(await sync(site.url, out, {retries: 0})).toMatchObject({written: 0, failed: 1})
  expect(holds(out, OLD)).toBe(true)
})

test('a file that is replaced between its listing and its download arrives in its new state', async () => {
  const [site, out] = [await serveFile(file(OLD)), scratch()]
  await sync(site.url, out)
  fs.rmSync(path.join(out, 'a.bin'))
  site.routes['/a.bin'] = inTurn(file(OLD), file(NEW.subarray(9)))
  expect(await sync(site.url, out)).toMatchObject({written: 1, errors: []})
  expect(holds(out, NEW.subarray(9))).toBe(true)
})

test('an interrupted crawl stops at once, though the server never answers', async () => {
  const controller = new AbortController()
  const site = await serveFile(() => controller.abort())
  const options = {signal: controller.signal, timeout: 3600}
  await expect(sync(site.url, scratch(), options)).rejects.toMatchObject({code: 'INTERRUPTED'})
})
