const RETRY_MS = 1500
const ADDRESS_DELAY_MS = 100 // Writing the address is slow, so the plots are painted first.

// One plot's repaint measures the whole page, and Bokeh throws if a plot that was just added has no layout yet.
const { PlotView } = Bokeh.require("models/plots/plot_canvas")
const measureLayout = PlotView.prototype.measure_layout
PlotView.prototype.measure_layout = function () {
  if (this.layout == null) this.update_layout()
  measureLayout.call(this)
}

// A widget hears of changes before it is drawn, and then throws, which loses the rest of the server's message.
// It can ignore them, since it is drawn from the model as it is by then.
const { WidgetView } = Bokeh.require("models/widgets/widget")
const connect = WidgetView.prototype.connect
WidgetView.prototype.connect = function (signal, slot) {
  const onceDrawn = (...change) => this.shadow_el.hasChildNodes() && slot.apply(this, change)
  return connect.call(this, signal, onceDrawn)
}

// Bokeh lays out the whole page, hidden tabs included, for each change of one plot's border or ticks, and
// every plot for each change on the page. But a plot's size comes from CSS alone, and it observes that itself.
// So after its first layout with the page, each plot keeps its own, and a hidden one waits until it shows.
function layOutPlotsAlone() {
  const page = Bokeh.require("models/layouts/layout_dom").LayoutDOMView.prototype
  const plot = PlotView.prototype
  const children = Object.getOwnPropertyDescriptor(page, "layoutable_views")?.get
  const steps = ["measure_layout", "update_bbox", "_compute_layout", "after_layout"]
  if (!children || !steps.every((step) => plot[step])) return // another Bokeh: slower, but right
  const [alone, stale] = [new WeakSet(), new WeakSet()]
  const { after_layout, compute_layout, invalidate_layout } = plot
  Object.defineProperty(page, "layoutable_views", {
    get() {
      return children.call(this).filter((view) => !alone.has(view))
    },
  })
  plot.after_layout = function () {
    after_layout.call(this)
    alone.add(this)
  }
  plot.compute_layout = function () {
    if (!alone.has(this)) return compute_layout.call(this)
    if (!this.el.offsetWidth) return void this.update_bbox()
    if (stale.delete(this)) this.update_layout()
    for (const step of steps) this[step]()
  }
  plot.invalidate_layout = function () {
    if (!alone.has(this)) return invalidate_layout.call(this)
    if (!stale.has(this)) queueMicrotask(() => this.compute_layout())
    stale.add(this)
  }
}
layOutPlotsAlone()

// A colour bar asks for a layout when its range changes, but Bokeh sees no need, and cuts off longer labels.
const requestLayout = PlotView.prototype.request_layout
PlotView.prototype.request_layout = function (force) {
  requestLayout.call(this, force || this.model.right.some(({ type }) => type === "ColorBar"))
}

// The address holds the whole setting, so a new page is a full recovery, also after the server restarted.
async function reloadWhenServerAnswers(onLoginEnded) {
  const script = document.querySelector("script[src*='bokeh']").src
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS))
    const reply = await fetch(script, { method: "HEAD", cache: "no-store" }).catch(() => null)
    if (reply?.status === 403) onLoginEnded()
    if (reply && reply.status < 500) return location.reload()
  }
}

// Each setting is a step of the browser's history. One drag of a slider is one step, and the look is none.
function followInAddress(model) {
  const step = (query) => query.replace(/&(theme|present|meV)=[^&]*/g, "")
  let written = null // the step in the address, or null if the next one is to take its place
  let [revisits, drag, writtenBy, timer] = [model.shown.revisits, null, null, null]
  for (const kind of ["pointerdown", "keydown", "input"]) {
    const note = (event) => {
      if (!event.composedPath()[0].matches?.("input[type=range]")) drag = null
      else if (kind !== "input" && !event.repeat) drag = event
    }
    document.addEventListener(kind, note, true)
  }
  addEventListener("popstate", () => {
    clearTimeout(timer)
    written = drag = null
    model.send_msg({ query: location.search.slice(1), number: ++revisits })
  })
  const write = (query) => {
    const moved = step(query) !== written
    const fresh = moved && written !== null && !(drag && drag === writtenBy)
    history[fresh ? "pushState" : "replaceState"](null, "", `?${query}`)
    if (moved) writtenBy = drag
    written = step(query)
  }
  return () => {
    if (model.shown.revisits < revisits) return // a later answer follows
    const { query } = model.shown
    clearTimeout(timer)
    if (written === null) write(query)
    else timer = setTimeout(write, ADDRESS_DELAY_MS, query)
  }
}

// The cards that are in sight answer this event; see plot.js.
function plotCards() {
  const cards = []
  document.dispatchEvent(new CustomEvent("amea-cards", { detail: cards }))
  return cards.sort((a, b) => a.place.top - b.place.top || a.place.left - b.place.left).map(({ card }) => card)
}

// F lets a plot fill the window, N goes on to the next, and F or Esc ends it. True if the key was used.
function enlargeBy(key) {
  if (!["f", "n", "escape"].includes(key)) return false
  const cards = plotCards()
  const open = cards.find((card) => card.hasAttribute("data-enlarged"))
  open?.enlarge(false)
  if (open && key === "n") cards[(cards.indexOf(open) + 1) % cards.length].enlarge(true)
  if (!open && key === "f") (cards.find((card) => card.matches(":hover")) ?? cards[0])?.enlarge(true)
  return Boolean(open) || key === "f"
}

export function render({ model, view, el }) {
  const root = document.documentElement
  const writeAddress = followInAddress(model)
  const show = () => {
    root.dataset.theme = model.shown.dark ? "dark" : "light"
    root.toggleAttribute("data-presenting", model.shown.presenting)
    root.dataset.query = model.shown.query
    writeAddress()
  }
  model.on("shown", show)
  show()
  const admit = () => (document.body.inert = !model.ready)
  model.on("ready", admit)
  admit()
  document.title = "amea"

  document.addEventListener("keydown", (event) => {
    const typing = event.composedPath()[0].matches?.("input:not([type=range], [type=checkbox]), select, textarea")
    const key = event.key?.toLowerCase()
    const plain = !(event.ctrlKey || event.metaKey || event.altKey || event.repeat)
    if (!plain || (typing && key !== "escape") || !model.ready || enlargeBy(key)) return
    if (model.keys[key] && !typing) model.send_msg(model.keys[key])
  })

  // A link holds neither a measured spectrum nor its fit, so the browser asks before it drops them.
  const ask = (event) => void (model.shown.unsaved && event.preventDefault())
  addEventListener("beforeunload", ask)

  // The server notices a closed page only after a while; this frees the workers at once.
  let leaving = false
  addEventListener("pagehide", () => {
    leaving = true
    model.send_msg("leave")
  })
  addEventListener("pageshow", (event) => event.persisted && location.reload())

  let lost = false
  view.model.document.on_event("connection_lost", () => {
    if (lost || leaving) return
    lost = true
    enlargeBy("escape")
    document.body.inert = false
    el.innerHTML = `<div class="offline" role="alert"><div class="notice card error">
      The connection to the server is lost. The page comes back with its settings when the server answers.
      ${model.shown.unsaved ? "The measured spectrum must then be chosen and fitted again." : ""}
    </div></div>`
    reloadWhenServerAnswers(() => removeEventListener("beforeunload", ask))
  })
}
