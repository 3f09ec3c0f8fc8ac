import {expect, test} from 'vitest'
import {converter} from './support.js'

const toArticle = await converter({main: true})
const sentence = 'The ferry left at dawn, as it had for years, and nobody on the quay thought it worth a look.'
const paragraph = `${sentence} ${sentence} ${sentence}`
const page =
  '<title>Harbour news</title><nav><a href=/>Home</a> <a href=/about>About</a></nav>' +
  `<div class=post><p>${paragraph}<p hidden>Secret<p><b>Later.</b> ${paragraph}<pre>a  b\n c</pre></div>` +
  '<div class=footer><a href=/legal>Legal</a></div>'

test('keeps the article and drops what surrounds it', () => {
  expect(toArticle(page)).toBe(`${paragraph}\n\nLater. ${paragraph}\n\na  b\n c\n`)
})

test('works with Markdown and --drop', async () => {
  const convert = await converter({main: true, format: 'markdown', drop: ['pre']})
  expect(convert(page)).toBe(`${paragraph}\n\n**Later.** ${paragraph}\n`)
})

test('finds the article in a layout table', () => {
  const menu = '<a href=a.html>Home</a><br><a href=b.html>Timetable</a><br>'.repeat(5)
  const text = toArticle(`<table><tr><td>${menu}<td><font>${paragraph}<br><br>${paragraph}<p>${paragraph}</table>`)
  expect(text).toBe(`${paragraph}\n\n${paragraph}\n\n${paragraph}\n`)
})

test('falls back to the whole text where there is no article', () => {
  expect(toArticle('<footer>Only a footer</footer>')).toBe('Only a footer\n')
  expect(toArticle('')).toBe('')
})

test.each([20, 60, 200])('loses none of %i paragraphs to tags that are never closed', (count) => {
  const text = toArticle(`<div><font size=2><p>${sentence}</p>`.repeat(count))
  expect(text).toBe(`${Array(count).fill(sentence).join('\n\n')}\n`)
})
