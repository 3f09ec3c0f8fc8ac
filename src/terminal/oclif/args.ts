import {Args} from '@oclif/core'

const description = 'A directory or a file: a path, a URL or user@host:path.'

export const oneSource = {source: Args.string({description, required: true})}

export const sources = {source: Args.string({description, required: true, multiple: true})}

export const sourcesAndDest = {
  ...sources,
  dest: Args.string({description: 'A directory, on disk or on a server.', required: true}),
}
