import {nameOf} from '../paths.js'

/** Also as wget saves them: `page.html?x=1` and `page.html.1`. */
const PAGE_ENDING = /\.(?:html?|xhtml|shtml)(\?[^/]*|\.\d+)?$/i
const HTML_TYPE = /^\s*(?:text\/html|application\/xhtml\+xml)\s*(?:;|$)/i
const OTHER_ENDING = /(?<=[^/])\.[a-z][a-z\d]{1,4}(?:\.gz)?(\?[^/]*)?$/i

export function isPage(path: string, contentType: string | undefined): boolean {
  return PAGE_ENDING.test(path) || (contentType !== undefined && HTML_TYPE.test(contentType))
}

/** Swaps the ending and keeps what told pages apart: `page.html?x=1` becomes `page?x=1.txt`. */
export function convertedPath(path: string, extension: string): string {
  const ending = PAGE_ENDING.exec(path) ?? OTHER_ENDING.exec(path)
  if (!ending || ending[0] === nameOf(path)) return path + extension
  return path.slice(0, ending.index) + (ending[1] ?? '') + extension
}
