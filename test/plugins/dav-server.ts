import {once} from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import type {AddressInfo} from 'node:net'
import path from 'node:path'
import {pipeline} from 'node:stream/promises'
import {onTestFinished} from 'vitest'

/** Returns something truthy if it has dealt with the request. */
export type Intercept = (request: http.IncomingMessage, response: http.ServerResponse) => unknown

export function resource(href: string, properties: string, status = '200 OK') {
  const propstat = `<D:propstat><D:prop>${properties}</D:prop><D:status>HTTP/1.1 ${status}</D:status></D:propstat>`
  return `<D:response><D:href>${href}</D:href>${propstat}</D:response>`
}

export const COLLECTION = '<D:resourcetype><D:collection/></D:resourcetype>'

export function multistatus(...resources: string[]) {
  return `<?xml version="1.0"?><D:multistatus xmlns:D="DAV:">${resources.join('')}</D:multistatus>`
}

function describeFile(href: string, file: string) {
  const stats = fs.statSync(file)
  const time = `<D:getlastmodified>${stats.mtime.toUTCString()}</D:getlastmodified>`
  const size = `<D:resourcetype/><D:getcontentlength>${stats.size}</D:getcontentlength>`
  return resource(href, time + (stats.isDirectory() ? COLLECTION : size))
}

/** As unforgiving as RFC 4918 allows: DELETE and an overwriting MOVE take whole directories. */
async function answer(root: string, request: http.IncomingMessage, response: http.ServerResponse) {
  const fileAt = (url: string) => path.resolve(root, `.${decodeURIComponent(new URL(url, 'http://host').pathname)}`)
  const {url = '', method, headers} = request
  const file = fileAt(url)
  const finish = (status: number, body?: string | Buffer, fields = {}) => response.writeHead(status, fields).end(body)
  if (method === 'PUT' || method === 'MKCOL') {
    if (!fs.existsSync(path.dirname(file))) return finish(409)
    if (method === 'PUT') await pipeline(request, fs.createWriteStream(file))
    else if (fs.existsSync(file)) return finish(405)
    else fs.mkdirSync(file)
    return finish(201)
  }
  if (method === 'MOVE') {
    const target = fileAt(String(headers.destination))
    if (fs.existsSync(target) && headers.overwrite === 'F') return finish(412)
    fs.rmSync(target, {recursive: true, force: true})
    fs.renameSync(file, target)
    return finish(201)
  }
  if (!fs.existsSync(file)) return finish(404)
  if (method === 'DELETE') {
    fs.rmSync(file, {recursive: true})
    return finish(204)
  }
  if (method === 'PROPFIND') {
    const names = headers.depth === '1' && fs.statSync(file).isDirectory() ? fs.readdirSync(file) : []
    const entries = names.map((name) => describeFile(url + encodeURIComponent(name), path.join(file, name)))
    return finish(207, multistatus(describeFile(url, file), ...entries))
  }
  const content = fs.readFileSync(file)
  const start = Number(/\d+/.exec(headers.range ?? '')?.[0] ?? 0)
  if (start === 0) return finish(200, content)
  finish(206, content.subarray(start), {'content-range': `bytes ${start}-${content.length - 1}/${content.length}`})
}

/** Serves `root` on loopback until the test ends. Resolves to "host:port". */
export async function serveDav(root: string, intercept?: Intercept): Promise<string> {
  const handle: http.RequestListener = (request, response) => {
    if (!intercept?.(request, response)) answer(root, request, response).catch(() => response.writeHead(400).end())
  }
  const server = http.createServer(handle)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  return `127.0.0.1:${(server.address() as AddressInfo).port}`
}
