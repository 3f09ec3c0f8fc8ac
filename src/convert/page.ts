import {decodeHTML} from 'entities'
import type {PageSettings, Task} from './types.js'

export type PageConverter = (bytes: Uint8Array, page: NonNullable<Task['page']>) => Uint8Array

export async function loadConverter(_settings: PageSettings, _outputs?: Map<string, string>[]): Promise<PageConverter> {
  return (bytes) => {
    const text = Buffer.from(bytes)
      .toString()
      .replace(/<(script|style|title)\b.*?<\/\1>|<!--.*?-->/gis, '')
      .replace(/\s+/g, ' ')
      .replace(/ ?<\/?p\b[^>]*> ?/gi, '\n\n')
      .replace(/ ?<\/?(div|br|li|tr|h\d)\b[^>]*> ?/gi, '\n')
      .replace(/<[^>]*>/g, '')
      .replace(/\n{3,}/g, '\n\n')
      .trim()
    return Buffer.from(text && `${decodeHTML(text)}\n`)
  }
}
