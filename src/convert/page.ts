import {parsePage} from './html/parse.js'
import {readMarkup} from './input.js'
import type {OutputNames} from './output-names.js'
import {Scratch} from './scratch.js'
import {renderText} from './text/render.js'
import type {PageSettings, Task} from './types.js'

/** What it returns is good until its next call. */
export type PageConverter = (content: Uint8Array, page: NonNullable<Task['page']>) => Uint8Array

/** Loads only the libraries that `settings` need. Plain text needs no DOM. */
export async function loadConverter(settings: PageSettings, outputs?: OutputNames): Promise<PageConverter> {
  const {format, select, drop, main, encoding, maxPageSize} = settings
  const selectors = select.length + drop.length > 0 ? await import('./select.js') : undefined
  const articles = main ? await import('./article.js') : undefined
  const markdown = format === 'markdown' ? await import('./markdown/render.js') : undefined
  const [forTree, forText] = [new Scratch(), new Scratch()]

  return (content, page) => {
    const whole = parsePage(readMarkup(content, maxPageSize, {encoding, contentType: page.contentType}), forTree)
    selectors?.applySelectors(whole, settings)
    const tree = articles?.findArticle(whole) ?? whole
    if (!markdown) return renderText(tree, tree.body, forText.take(tree.bytes.length))
    return markdown.renderMarkdown(tree, markdown.linkRewriter(whole, page, outputs))
  }
}
