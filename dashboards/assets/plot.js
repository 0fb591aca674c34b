export function render({ model, view, el }) {
  el.innerHTML = `
    <figure class="plot card" data-plot="${model.key}">
      <div class="head"><h2 class="title"></h2><span class="quality"></span></div>
      <div class="legend"></div>
      <div class="y-label"></div>
      <div class="canvas">
        <div class="waiting"></div>
        <button class="reset" title="Show the whole curve again." hidden>Reset zoom</button>
      </div>
      <div class="foot"><span class="x-label"></span><span class="verdict"></span><span class="note"></span></div>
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

  // The marks' labels hang from the top edge of the frame.
  const hang = () => {
    for (const labels of figure.center) {
      if (labels.type === "LabelSet") labels.setv({ y: { value: figure.inner_height } }, { sync: false })
    }
  }
  figure.properties.inner_height.change.connect(hang)

  let shown = {}
  const caption = () => {
    const captions = model.captions
    // A zoom means nothing on an axis that now shows something else.
    if (!part("reset").hidden && ["x-label", "y-label"].some((name) => shown[name] !== captions[name])) reset()
    for (const [name, html] of Object.entries(captions)) if (shown[name] !== html) part(name).innerHTML = html
    shown = captions
  }
  const dim = () => card.toggleAttribute("data-outdated", model.outdated)
  model.on("captions", caption)
  model.on("outdated", dim)
  caption()
  dim()
}
