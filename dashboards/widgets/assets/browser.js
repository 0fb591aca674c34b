const RETRY_MS = 1500
const ADDRESS_DELAY_MS = 100 // Writing the address is slow, so the plots are painted first.

// The address holds the whole setting, so a new page is a full recovery, also after the server restarted.
async function reloadWhenServerAnswers() {
  const script = document.querySelector("script[src*='bokeh']").src
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS))
    const reply = await fetch(script, { method: "HEAD", cache: "no-store" }).catch(() => null)
    if (reply && reply.status < 500) return location.reload()
  }
}

export function render({ model, view, el }) {
  const root = document.documentElement
  let writing = null
  const show = () => {
    root.dataset.theme = model.shown.dark ? "dark" : "light"
    root.toggleAttribute("data-presenting", model.shown.presenting)
    root.dataset.query = model.shown.query
    clearTimeout(writing)
    writing = setTimeout(() => history.replaceState(null, "", `?${root.dataset.query}`), ADDRESS_DELAY_MS)
  }
  model.on("shown", show)
  show()
  const admit = () => (document.body.inert = !model.ready)
  model.on("ready", admit)
  admit()
  document.title = "amea"

  document.addEventListener("keydown", (event) => {
    const typing = event.composedPath()[0].matches?.("input:not([type=range], [type=checkbox]), select, textarea")
    const action = model.keys[event.key.toLowerCase()]
    const plain = !(event.ctrlKey || event.metaKey || event.altKey || event.repeat)
    if (action && plain && !typing && model.ready) model.send_msg(action)
  })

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
    document.body.inert = false
    el.innerHTML = `<div class="offline" role="alert"><div class="notice card error">
      The connection to the server is lost. The page comes back with its settings when the server answers.
    </div></div>`
    reloadWhenServerAnswers()
  })
}
