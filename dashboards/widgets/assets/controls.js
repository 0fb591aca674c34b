const LOG_STEPS = 100
const REACH_STEPS = 20 // to either side, for a slider whose ends follow another control
const REST_MS = 500 // a slider held still for this long is solved for
const MOVE_MS = 50 // between the positions of a drag
const UNANSWERED = 2 // positions on their way; a slow line gets no more

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties)
  node.append(...children)
  return node
}

function choice(spec, send) {
  const select = element("select", { id: spec.name }, ...spec.choices.map((text) => new Option(text, text)))
  select.append(element("option", { text: "custom", value: "custom", hidden: true }))
  select.onchange = () => send(select.value)
  const show = (value, wording = {}) => {
    for (const option of select.options) {
      const text = wording[option.value] ?? option.value
      if (option.text !== text) option.text = text
    }
    select.value = value
  }
  return { nodes: [select], input: select, show }
}

function toggle(spec, send) {
  const box = element("input", { type: "checkbox", id: spec.name, onchange: () => send(box.checked) })
  return { nodes: [box], input: box, show: (value) => (box.checked = value) }
}

function slider(spec, send, drag) {
  const [low, high] = spec.slider
  const bounds = spec.logarithmic ? { min: 0, max: LOG_STEPS, step: 1 } : { min: low, max: high, step: spec.step }
  const range = element("input", { type: "range", id: spec.name, ...bounds })
  range.value = (bounds.min + bounds.max) / 2 // where it rests while a word is chosen
  const typed = element("input", { type: "text", name: spec.name, spellcheck: false, autocomplete: "off" })
  typed.ariaLabel = `${spec.name}, typed`
  const position = (value) =>
    spec.logarithmic ? (LOG_STEPS * Math.log(Math.max(value, low) / low)) / Math.log(high / low) : value
  const valueAt = (x) => (spec.logarithmic ? +(low * (high / low) ** (x / LOG_STEPS)).toPrecision(3) : +x)

  const unit = element("span", { className: "unit muted" })
  let factor = 1 // from the model's numbers to those shown
  const inUnit = (value) => +(value * factor).toPrecision(unit.textContent ? 5 : 6)
  let resting = null
  let held = false
  let keyed = false
  let edited = false
  let rested = false // in the hand, so the server has yet to hear that it was let go
  const release = () => {
    clearTimeout(resting)
    resting = null
    rested = held
    send(valueAt(range.value), { held })
  }
  range.onpointerdown = () => (held = true)
  range.onkeydown = () => (held = keyed = true)
  // Also where the slider ends as it began, which is no "change".
  range.onpointerup = range.onpointercancel = range.onkeyup = range.onblur = () => {
    held = keyed = false
    if (resting || rested) release()
  }
  range.oninput = () => {
    typed.value = range.ariaValueText = inUnit(valueAt(range.value))
    showWord(null)
    clearTimeout(resting)
    resting = setTimeout(release, REST_MS)
    drag(valueAt(range.value))
  }
  range.onchange = () => resting && !keyed && release()
  typed.oninput = () => (edited = true)
  // Not on "change", which skips a value typed over itself, and so would leave an error standing.
  const submit = () => {
    edited = false
    send(typed.value, { typed: true })
  }
  typed.addEventListener("blur", () => edited && submit())
  typed.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (edited || typed.ariaInvalid === "true")) submit()
  })

  const words = spec.choices.map((word) =>
    element("button", {
      textContent: word,
      name: word,
      title: spec.help,
      onclick: () => send(typed.value === word ? valueAt(range.value) : word),
    }),
  )
  const showWord = (chosen) => {
    range.parentNode.toggleAttribute("data-word", chosen !== null)
    for (const word of words) word.ariaPressed = chosen === word.name
  }
  const show = (value, _wording, units = [1, ""], reach = null) => {
    ;[factor, unit.textContent] = units
    if (held || resting) return
    if (reach !== null) Object.assign(range, { min: -reach, max: reach, step: +(reach / REACH_STEPS).toPrecision(12) })
    const text = typeof value === "number" ? inUnit(value) : value
    if (!edited) typed.value = text
    if (typeof value === "number") range.value = position(value)
    range.ariaValueText = `${text} ${unit.textContent}`.trim()
    showWord(typeof value === "string" ? value : null)
  }
  return { nodes: [...words, typed, unit, range], input: typed, show }
}

export function render({ model, el }) {
  let sent = model.shown.answered
  const controls = new Map()
  const derived = element("div", { className: "derived" })

  // Only the newest position of a drag waits for its turn.
  let dragged = model.moved.number
  let newest = null
  let pause = null
  const sendNewest = () => {
    if (!newest || pause || dragged - model.moved.number >= UNANSWERED) return
    model.send_msg({ ...newest, dragged: ++dragged })
    newest = null
    pause = setTimeout(() => {
      pause = null
      sendNewest()
    }, MOVE_MS)
  }
  model.on("moved", () => {
    if (model.moved.derived) derived.innerHTML = model.moved.derived
    sendNewest()
  })

  const build = (spec) => {
    const send = (value, how = {}) => {
      newest = null
      model.send_msg({ name: spec.name, text: String(value), ...how, number: ++sent })
    }
    const drag = (value) => {
      newest = { name: spec.name, text: String(value) }
      sendNewest()
    }
    const control = (spec.switch ? toggle : spec.slider ? slider : choice)(spec, send, drag)
    control.error = element("div", { role: "alert", hidden: true })
    control.cost = element("div", { className: "cost", hidden: true })
    controls.set(spec.name, control)
    const label = element("label", { innerHTML: spec.label, htmlFor: spec.name })
    const parts = [label, ...control.nodes, control.error, control.cost]
    control.row = element("div", { className: "control", title: spec.help }, ...parts)
    return control.row
  }
  for (const { title, controls } of model.sections) {
    const rows = controls.map(build)
    if (title) el.append(element("details", { className: "section" }, element("summary", {}, title), ...rows))
    else el.append(...rows, derived)
  }

  const upload = element("div", { hidden: true }, model.get_child("upload"))
  el.append(upload)

  const show = () => {
    const { answered, values, errors, hidden, wording, units, reaches, costs, uploadFor } = model.shown
    if (answered < sent) return // the user has moved on; a later answer follows
    derived.innerHTML = model.shown.derived
    upload.hidden = !uploadFor
    if (uploadFor && controls.get(uploadFor).row.nextSibling !== upload) controls.get(uploadFor).row.after(upload)
    for (const [name, control] of controls) {
      control.row.hidden = hidden.includes(name)
      control.show(values[name], wording[name], units[name], reaches[name])
      control.cost.textContent = costs[name] ?? ""
      control.cost.hidden = !costs[name]
      control.error.innerHTML = errors[name] ?? ""
      control.error.hidden = !(name in errors)
      control.input.ariaInvalid = name in errors
    }
  }
  model.on("shown", show)
  show()
}
