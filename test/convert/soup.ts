import fc from 'fast-check'

// Generated tag soup: any of the pieces that old editors and hand-written pages use, in any order.

const words = (list: string): string[] => list.split(' ')

const PAIRED = words(
  'a a b b i u font font font span span em strong big small tt s nobr sup code o:p st1:place blink ' +
    'p p p div div center blockquote address h1 h2 h3 pre listing ul ol li li dl dt dd menu dir fieldset legend ' +
    'table table table tr tr tr td td td td th tbody thead tfoot caption colgroup ' +
    'form form label button marquee object applet noscript layer map ruby rt html body head',
)
const SINGLE = words('br br br hr img input wbr col area embed param meta link spacer image basefont')
const ATTRIBUTES = [
  ...Array<string>(12).fill(''),
  ' class=MsoNormal',
  ' face="Arial, Helvetica" size=2',
  ` title='a > b' alt="it's"`,
  ' width=100% nowrap',
  ' href=/a/b/',
  ' align=left',
  ' color="#000""',
  '\nBORDER = 0',
  ` style='mso-spacerun:yes;font-family:"Times New Roman"'`,
]
const STYLES = [
  ' hidden',
  ' style="display:none"',
  ' STYLE="color: red; DISPLAY: None;"',
  ' style="display:block"',
  ' style="display:inline"',
  ' style="position:absolute; left:10px"',
  ' style="float:right"',
  ' style="white-space:pre"',
]
const ODDITIES = [
  '<!-- note -->',
  '<!---->',
  '<!-->',
  '<!-- a -- b --!>',
  '<!--[if gte mso 9]><xml><w:View>Normal</w:View></xml><![endif]-->',
  '<![if !supportLists]>',
  '<![endif]>',
  '<!--webbot bot="Timestamp" S-Format="%d" startspan -->',
  '<?xml:namespace prefix = o />',
  '<% echo %>',
  '<![CDATA[ data ]]>',
  '</ p>',
  '</>',
  '</br>',
  '<p/>',
  '<br/>',
  '<script>if (a<b) document.write("<p>written<\\/p>")</script>',
  '<script><!--\ndocument.write("<script src=x></script>")\n//--></script>',
  '<style><!-- p {color: red} --></style>',
  '<title>a <b>title</title>',
  '<textarea>typed <b>here</textarea>',
  '<iframe src=x>no <b>frames</iframe>',
  '<noembed>no <b>plug-in</noembed>',
  '<xmp>some <b>markup &amp;</xmp>',
  '<select><option>first<option selected>second choice</select>',
]
const SPACES = [' ', ' ', ' ', '\n', '\r\n', '\t', '  ', '&nbsp;']
const SIGNS = words('&amp; &eacute; &eacute &#233; &#xE9 &#146; &copy=1 &notit; &bogus; & < <= > é 日本 AT&T')

const oneOf = (choices: string[]) => fc.constantFrom(...choices)

function piece(attributes: string[], without: string[]): fc.Arbitrary<string> {
  const anyCase = (names: string[]) =>
    oneOf(names.flatMap((name) => (without.includes(name) ? [] : [name, name.toUpperCase()])))
  const startTag = (names: string[]) => fc.tuple(anyCase(names), oneOf(attributes)).map((tag) => `<${tag.join('')}>`)
  return fc.oneof(
    {weight: 10, arbitrary: fc.nat(999).map((n) => ` w${n}`.slice(n % 2))},
    {weight: 8, arbitrary: startTag(PAIRED)},
    {weight: 6, arbitrary: anyCase(PAIRED).map((name) => `</${name}>`)},
    {weight: 4, arbitrary: oneOf(SPACES)},
    {weight: 2, arbitrary: startTag(SINGLE)},
    {weight: 1, arbitrary: oneOf(ODDITIES)},
    {weight: 1, arbitrary: oneOf(SIGNS).map((sign) => `${sign} `)},
  )
}

const DOCTYPES = ['', '<!DOCTYPE html>', '<!DOCTYPE HTML PUBLIC "-//W3C//DTD HTML 4.01 Transitional//EN">']

/** Pages of up to `pieces` tags and words. With `styled`, some tags hide or rearrange their content. `without` names tags to leave out. */
export function soup(pieces: number, {styled = false, without = ''} = {}): fc.Arbitrary<string> {
  const attributes = styled ? [...ATTRIBUTES, ...ATTRIBUTES, ...ATTRIBUTES, ...STYLES] : ATTRIBUTES
  const body = fc.array(fc.noBias(piece(attributes, words(without))), {maxLength: pieces, size: 'max'})
  return fc.tuple(oneOf(DOCTYPES), body).map(([doctype, parts]) => `${doctype}<body>start${parts.join('')}`)
}
