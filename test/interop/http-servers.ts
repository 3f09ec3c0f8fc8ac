import {spawn} from 'node:child_process'
import {once} from 'node:events'
import fs from 'node:fs'
import net, {type AddressInfo} from 'node:net'
import path from 'node:path'
import {onTestFinished, vi} from 'vitest'
import {scratch} from '../support/files.js'

export interface RealServer {
  url: string
  /** Rows such as "GET /a 200" since the last call, without the search for robots.txt and sitemaps. */
  requests(): Promise<string[]>
}

async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const {port} = server.address() as AddressInfo
  await once(server.close(), 'close')
  return port
}

/** `command` gets a port, a directory of its own, and the file to which the server logs its requests. */
async function start(root: string, command: (port: number, dir: string, log: string) => string[]): Promise<RealServer> {
  const [port, dir] = [await freePort(), scratch()]
  for (const shared of [root, dir]) fs.chmodSync(shared, 0o755)
  const log = path.join(dir, 'log')
  const [program, ...args] = command(port, dir, log)
  const child = spawn(program, args, {stdio: ['ignore', 'ignore', fs.openSync(log, 'a')]})
  await once(child, 'spawn')
  const closed = once(child, 'close')
  onTestFinished(async () => void (child.kill(), await closed))

  const url = `http://127.0.0.1:${port}`
  let seen = 0
  let marks = 0
  const requests = async () => {
    // A server logs a request after answering it, so a marked one shows when the log has caught up.
    const mark = `/log-mark-${marks++}`
    await vi.waitFor(async () => (await fetch(url + mark)).text(), {timeout: 20_000})
    await vi.waitUntil(() => fs.readFileSync(log, 'utf8').includes(mark), {timeout: 20_000})
    const rows = [...fs.readFileSync(log, 'utf8').matchAll(/"(\w+ \S+) HTTP\/1.1" (\d+)/g)].slice(seen)
    seen += rows.length
    return rows.map((row) => `${row[1]} ${row[2]}`).filter((row) => !/log-mark|robots\.txt|sitemap\.xml/.test(row))
  }
  await requests()
  return {url, requests}
}

function write(dir: string, text: string) {
  fs.writeFileSync(path.join(dir, 'conf'), text)
  return path.join(dir, 'conf')
}

export function nginx(root: string, settings = 'index none; gzip on;') {
  return start(root, (port, dir, log) => {
    const conf = `daemon off; pid ${dir}/pid; error_log ${dir}/errors; events {}
      http {
        include /etc/nginx/mime.types; default_type application/octet-stream; access_log ${log};
        limit_req_zone $server_port zone=slow:1m rate=20r/s;
        server { listen 127.0.0.1:${port}; root ${root}; autoindex on; ${settings} }
      }`
    return ['nginx', '-c', write(dir, conf)]
  })
}

export function apache(root: string, indexOptions: string) {
  const modules = ['mpm_event', 'authz_core', 'mime', 'dir', 'autoindex', 'filter', 'deflate']
  return start(root, (port, dir, log) => {
    const conf = `${modules.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`).join('\n')}
      ServerName 127.0.0.1
      Listen 127.0.0.1:${port}
      User nobody
      Group nogroup
      PidFile ${dir}/pid
      ErrorLog ${dir}/errors
      TransferLog ${log}
      DocumentRoot ${root}
      TypesConfig /etc/mime.types
      AddEncoding gzip .gz
      AddOutputFilterByType DEFLATE text/html
      DirectoryIndex disabled
      Options Indexes
      ${indexOptions && `IndexOptions ${indexOptions}`}\n`
    return ['setsid', 'apache2', '-DFOREGROUND', '-d', dir, '-f', write(dir, conf)]
  })
}

export function python(root: string) {
  return start(root, (port) => ['python3', '-m', 'http.server', '--bind', '127.0.0.1', '--directory', root, `${port}`])
}
