// Sets the parts of summaries/report/parts.py on A4 paper.

#let report = json(bytes(sys.inputs.document))
#let (ink, muted, rule, wash) = (rgb("#1b2430"), rgb("#5d6877"), rgb("#d9dee5"), rgb("#f3f5f8"))
#let (alarm, alarm-wash) = (rgb("#a3201a"), rgb("#fdecea"))
#let accents = (vt1: rgb("#009e73"), vt2: rgb("#d55e00"))
#let small(body) = text(size: 6.8pt, fill: muted, weight: "regular", body)
// A long name or path may break anywhere.
#show regex("\S{45,}"): word => word.text.clusters().join(sym.zws)

#set document(title: report.title + " · streamhrv report")
#set text(font: "DejaVu Sans", size: 7.8pt, fill: ink, lang: "en")
#set par(leading: 0.55em, spacing: 0.9em)
#set page(
  paper: "a4",
  margin: (x: 13mm, top: 13mm, bottom: 16mm),
  footer: context small[
    streamhrv is a research tool, not a medical device. A dash stands for a value that was withheld.
    #h(1fr) #report.title.clusters().slice(0, calc.min(30, report.title.clusters().len())).join() ·
    #counter(page).display("1 of 1", both: true)
  ],
)
#show heading: set text(size: 9.5pt)
#show heading: set block(above: 11pt, below: 6pt)

#let paragraph(part) = {
  let body = [#if part.lead != "" [#strong(part.lead) ]#part.text]
  if part.style == "note" { par(small(body)) } else if part.style == "alert" {
    block(width: 100%, inset: 5pt, fill: alarm-wash, text(fill: alarm, body))
  } else if part.style == "listing" {
    let lines = part.text.split("\n")
    let thirds = lines.chunks(calc.ceil(lines.len() / 3)).map(chunk => chunk.join("\n"))
    set text(font: "DejaVu Sans Mono", size: 5.4pt)
    // Columns that ran on to the next page would be read in the wrong order.
    block(breakable: false, grid(columns: (1fr,) * 3, gutter: 8pt, ..thirds))
  } else if part.style == "lead-in" {
    block(sticky: true, body)
  } else { par(body) }
}

#let cards(part) = block(breakable: false, spacing: 6pt, grid(
  columns: (1fr,) * part.cards.len(),
  gutter: 5pt,
  inset: (x: 7pt, y: 5.5pt),
  fill: wash,
  ..part.cards.map(card => grid.cell(
    stroke: if card.accent != "" { (left: 2.5pt + accents.at(card.accent)) },
  )[
    #small(card.label) \
    #text(size: 12.5pt, weight: "bold", card.value) #card.unit
    #if card.note != "" [\ #small(card.note)]
  ]),
))

#let lines(part) = {
  let count = part.titles.len()
  // The room that is left goes to the last column of words, or else is shared by the numbers.
  let is-wordy = part.words.len() > 1 or count <= 2 or part.lines.any(line => line.note != "")
  let widths = range(count).map(x => if is-wordy == (x == if is-wordy { part.words.last() } else { 0 }) { 1fr } else { auto })
  block(breakable: part.lines.len() > 10, spacing: 6pt, table(
    columns: widths,
    inset: (x: 4pt, y: 3.2pt),
    align: (x, y) => (if x in part.words { left } else { right }) + if y == 0 { bottom } else { top },
    stroke: (_, y) => (bottom: if y == 0 { 0.6pt + ink } else { 0.4pt + rule }),
    table.header(..part.titles.map(title => text(size: 7pt, fill: muted, weight: "bold", title))),
    ..part
      .lines
      .map(line => line
        .cells
        .enumerate()
        .map(((x, cell)) => table.cell(
          breakable: false,
          fill: (total: wash, grave: alarm-wash).at(line.style, default: none),
          {
            set text(fill: alarm) if line.style == "grave"
            set text(weight: "bold") if line.style != "" and x == 0
            cell
            if x == 0 and line.note != "" [\ #small(line.note)]
          },
        )))
      .flatten(),
  ))
}

#let picture(part) = block(breakable: false, spacing: 4pt, {
  if part.caption != "" { block(above: 8pt, below: 3pt, small(part.caption)) }
  image(bytes(part.svg), format: "svg", width: 100%, alt: part.description)
})

#let typeset(part) = {
  if part.part == "heading" { heading(part.text) }
  if part.part == "text" { paragraph(part) }
  if part.part == "cards" { cards(part) }
  if part.part == "grid" { lines(part) }
  if part.part == "picture" { picture(part) }
  if part.part == "newpage" { pagebreak(weak: true) }
  if part.part == "beside" {
    block(spacing: 6pt, grid(columns: (1fr,) * part.parts.len(), gutter: 10pt, ..part.parts.map(typeset)))
  }
}

#block(width: 100%, stroke: (bottom: 1.4pt + ink), inset: (bottom: 7pt))[
  #small(text(tracking: 0.6pt, upper(report.kicker))) \
  #text(size: 16pt, weight: "bold", report.title)
  #if report.flag != "" {
    h(6pt)
    box(stroke: 0.6pt + alarm, radius: 6pt, inset: 3pt, text(fill: alarm, report.flag))
  }
  #for line in report.about [\ #text(fill: muted, line)]
]
#for part in report.parts { typeset(part) }
