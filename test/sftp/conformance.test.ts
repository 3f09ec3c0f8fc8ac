import {describe, test} from 'vitest'
import {openSftp} from '../../src/providers/sftp/index.js'
import {testProvider} from '../../src/testing/index.js'
import type {SftpServerOptions} from '../support/sftp-server.js'
import {isolateFromUser, serveFiles} from '../support/sftp-setup.js'

isolateFromUser()

const SERVERS: Record<string, Partial<SftpServerOptions>> = {
  'a server like OpenSSH': {software: 'OpenSSH_9.2', limits: {read: 261_120, write: 261_120, handles: 1019}},
  'a server with no extensions, no types, two handles and one channel': {
    without: ['posix-rename', 'fsync', 'fstatvfs'],
    attributes: (attributes) => ({...attributes, mode: undefined}),
    row: (row) => ({...row, longname: row.name}),
    linksAsInDraft: true,
    maxHandles: 2,
    maxChannels: 1,
    maxRead: 10_000,
  },
}

describe.each(Object.entries(SERVERS))('SFTP on %s', (_, options) =>
  testProvider({
    test,
    writable: true,
    async prepare(files) {
      const {url, connectOptions} = await serveFiles(files, options)
      return (context, root) =>
        openSftp(`${url}/${root}`, {...context, options: {...context.options, ...connectOptions}})
    },
  }),
)
