export function render({ model, view, el }) {
  el.innerHTML = `
    <figure class="plot card" data-plot="${model.key}">
      <div class="head"><span class="choice"></span><h2 class="title"></h2><span class="quality"></span><button class="enlarge quiet"
        aria-label="Fill the window" title="Let this plot fill the window, or put it back. (F)">
        <svg viewBox="0 0 12 12"><path class="out" d="M1 5V1h4M11 7v4H7"/><path class="in" d="M1 1l10 10M11 1L1 11"/></svg>
      </button></div>
      <div class="legend"></div>
      <div class="y-label"></div>
      <div class="canvas">
        <div class="marks"></div>
        <div class="waiting"></div>
        <button class="reset" title="Show the whole curve again." hidden>Reset zoom</button>
      </div>
      <div class="foot"><span class="verdict"></span><span class="x-label"></span><span class="note"></span></div>
    </figure>`
  const card = el.firstElementChild
  const part = (name) => card.querySelector(`.${name}`)
  part("canvas").prepend(model.get_child("canvas"))

  const figure = (card.figure = view.model.data.canvas)
  const ranges = [figure.x_range, figure.y_range]
  const offerReset = () => (part("reset").hidden = !ranges.some((range) => range.have_updated_interactively))
  for (const range of ranges) range.change.connect(() => queueMicrotask(offerReset))
  const reset = () => {
    figure.reset.emit()
    offerReset()
  }
  part("reset").onclick = reset

  // As a popover the card lies above the whole page, whatever clips its own place.
  card.enlarge = (large) => {
    if (!large && card.matches(":popover-open")) card.hidePopover()
    card.popover = large ? "manual" : null
    card.toggleAttribute("data-enlarged", large)
    part("enlarge").ariaPressed = large
    if (large) card.showPopover()
  }
  part("enlarge").onclick = part("title").onclick = () => card.enlarge(!card.hasAttribute("data-enlarged"))
  const answer = (event) => view.el.offsetWidth && event.detail.push({ card, place: view.el.getBoundingClientRect() })
  document.addEventListener("amea-cards", answer)
  const watcher = new ResizeObserver(() => view.el.offsetWidth || card.enlarge(false)) // Its tab was closed.
  watcher.observe(view.el)
  model.on("remove", () => {
    document.removeEventListener("amea-cards", answer)
    watcher.disconnect()
  })
  part("legend").onclick = (event) => {
    const entry = event.target.closest("button")
    if (entry) model.send_msg(entry.value)
  }

  part("choice").onchange = (event) => model.send_msg({ chosen: event.target.value })
  const offerChoice = () => {
    const hadFocus = part("choice").matches(":focus-within")
    part("choice").innerHTML = model.choice
    if (hadFocus) part("choice").firstElementChild?.focus()
  }
  model.on("choice", offerChoice)
  offerChoice()

  // The marks' labels stand above the frame, pushed apart where they would touch.
  const plot = view.get_child_view(figure)
  const placeMarks = () => {
    const { left, right } = plot.frame.bbox
    const em = parseFloat(figure.below[0].major_label_text_font_size)
    const labels = [...part("marks").children].map((node) => {
      const x = plot.frame.x_scale.compute(+node.dataset.x)
      node.hidden = !(x >= left - 1 && x <= right + 1)
      return { node, x, half: em * (0.2 + 0.26 * node.textContent.length) }
    })
    const seen = labels.filter(({ node }) => !node.hidden)
    for (let round = 0; round < 4 * seen.length; round++) {
      seen.slice(1).forEach((label, i) => {
        const push = Math.max(0, seen[i].half + label.half - (label.x - seen[i].x)) / 2
        seen[i].x -= push
        label.x += push
      })
    }
    for (const { node, x } of seen) node.style.left = `${x}px`
    part("marks").style.fontSize = `${em}px`
  }
  plot.repainted.connect(placeMarks)

  // A tooltip under a resting pointer would go on showing the value of a curve that is gone.
  const dropTooltips = () => {
    for (const tool of plot.tool_views.values()) tool.ttmodels?.forEach((tooltip) => tooltip.clear())
  }
  for (const { data_source } of figure.renderers) data_source.properties.data.change.connect(dropTooltips)

  // As many ticks as there is room for.
  plot.repainted.connect(() => {
    const { width, height } = plot.frame.bbox
    for (const [axis, length, ems] of [[figure.below[0], width, 3.4], [figure.left[0], height, 2]]) {
      const room = length / (ems * parseFloat(axis.major_label_text_font_size))
      const desired_num_ticks = Math.max(2, Math.min(6, Math.floor(room)))
      if (axis.ticker.desired_num_ticks === desired_num_ticks) continue
      axis.ticker.setv({ desired_num_ticks }, { sync: false })
      plot.request_repaint()
    }
  })

  const [words] = figure.tags // See PlotCard.
  let shown = {}
  const caption = () => {
    const captions = Object.fromEntries([...words.columns()].map((name) => [name, words.get_column(name)[0]]))
    // A zoom means nothing on an axis that now shows something else.
    if (!part("reset").hidden && ["x-label", "y-label"].some((name) => shown[name] !== captions[name])) reset()
    for (const [name, html] of Object.entries(captions)) if (shown[name] !== html) part(name).innerHTML = html
    shown = captions
    for (const name of ["title", "quality", "note"]) part(name).title = part(name).textContent
    if (plot.frame) placeMarks()
  }
  const dim = () => card.toggleAttribute("data-outdated", words.tags.includes("outdated"))
  words.properties.data.change.connect(caption)
  words.properties.tags.change.connect(dim)
  caption()
  dim()
}
