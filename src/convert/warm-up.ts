import {plainConverter} from './plain.js'
import type {PageSettings} from './types.js'

/** V8 starts to watch a function only after several calls. */
const ROUNDS = 10

const EVERY_KIND_OF_MARKUP = `<?xml version="1.0"?><!DOCTYPE html PUBLIC "x"><HTML lang=en><head>
<meta name=a><meta http-equiv=content-type content="text/html; charset=utf-8"><title>a &amp; é</title><link rel=a href='b'/>
<style>a {}</style><script><!-- a<b "<script></script>" --></script></head><body><!-- a > b --><![if a]>
<div style="display:none">a</div><div id=a hidden></div><h1><a href="a" name = b>a</a><h2>b</h2></h1></i><p><i>a</p></i>
<p align>a  b&nbsp;c&#39;d\u00a0e§ < f\t\f\r\n<b><i>a</b>b</i><font size=2><font size=2><font size=2><font size=2>
<p>a<br/>b</font><b><div>a</b></div><img src=a align=left><image><hr><ul><li>a<li><span style="color:red">b</span></li>
</ul><dl><dt>a<dd>b</dd></dl><pre>\r\na\t\n\n\n <code>b</code> \r\n</pre><blockquote><p>a</blockquote></p></br></span>
<table><caption>a</caption><col><thead><tr><th>a</th></tr></thead> <tbody><tr><td>a<td><table><form><td><b>b</table>
</td></tr>a</tbody></table></form><form><input type=hidden><select><option>a<option>b</option></select> <button>a
</button><textarea>a</textarea></form><svg><path d="a"/><text>a</text></svg><o:p></o:p><object></object><nobr>a</nobr>
<div style="display:flex;white-space:pre-line"><a>a\n<a style="float:left;visibility:hidden">b</div></body></html>\n`

/**
 * Shows V8 the rare branches before it compiles the hot ones. Otherwise each first meeting with one throws compiled code
 * away, and a thread spends longer on compiling than on the first thousand pages.
 */
export function warmUp(settings: PageSettings): void {
  const convert = plainConverter({...settings, maxPageSize: Infinity})
  const page = Buffer.from(EVERY_KIND_OF_MARKUP)
  for (let round = 0; round < ROUNDS; round++) convert(page, {source: 0, path: '', output: ''})
}
