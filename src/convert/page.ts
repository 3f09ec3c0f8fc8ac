import {parsePage} from './html/parse.js'
import {readMarkup} from './input.js'
import type {OutputNames} from './output-names.js'
import {plainConverter} from './plain.js'
import {needsLibraries} from './settings.js'
import {renderText} from './text/render.js'
import type {PageConverter, PageSettings} from './types.js'

/** Loads only the libraries that `settings` need. */
export async function loadConverter(settings: PageSettings, outputs?: OutputNames): Promise<PageConverter> {
  if (!needsLibraries(settings)) return plainConverter(settings)
  const {format, select, drop, main, encoding, maxPageSize} = settings
  const selectors = select.length + drop.length > 0 ? await import('./select.js') : undefined
  const articles = main ? await import('./article.js') : undefined
  const markdown = format === 'markdown' ? await import('./markdown/render.js') : undefined

  return (content, page) => {
    const whole = parsePage(readMarkup(content, maxPageSize, {encoding, contentType: page.contentType}))
    selectors?.applySelectors(whole, settings)
    const tree = articles?.findArticle(whole) ?? whole
    if (!markdown) return renderText(tree, tree.body)
    return markdown.renderMarkdown(tree, markdown.linkRewriter(whole, page, outputs))
  }
}
