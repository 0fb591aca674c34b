export function render({ model, el }) {
  const send = (target, more) => model.send_msg({ action: target.dataset.action, value: target.value ?? "", ...more })
  el.addEventListener("click", (event) => {
    const target = event.target.closest("button[data-action]")
    if (target) send(target)
  })
  let number = model.answered
  const changes = new Map()
  el.addEventListener("change", ({ target }) => {
    if (!target.dataset.action) return
    changes.set(target, { number: ++number, value: target.value })
    send(target, { number })
  })
  model.on("answered", () => {
    for (const [field, change] of changes) {
      if (change.number > model.answered) continue
      changes.delete(field)
      if (field.value !== change.value) continue // answered by new text, or edited again
      field.value = field.defaultValue ?? (field.querySelector("[selected]") ?? field.options[0]).value
    }
  })

  // Elements are kept where they can be, so that focus, an open list and a click under way survive.
  const update = (parent, wanted) => {
    const nodes = [...wanted.childNodes]
    nodes.forEach((node, i) => {
      const old = parent.childNodes[i]
      if (!old) parent.append(node)
      else if (old.isEqualNode(node)) return
      else if (old.nodeName !== node.nodeName || !(node instanceof Element)) old.replaceWith(node)
      else {
        for (const { name } of [...old.attributes]) {
          if (!node.hasAttribute(name) && name !== "open") old.removeAttribute(name)
        }
        for (const { name, value } of node.attributes) old.setAttribute(name, value)
        const value = node.value
        update(old, node)
        if (old.matches("input, select")) old.value = value
      }
    })
    while (parent.childNodes.length > nodes.length) parent.lastChild.remove()
  }
  const show = () => {
    const template = document.createElement("template")
    template.innerHTML = model.html
    const [old, kept] = [el.firstElementChild, template.content.querySelector("[data-keep-height]")]
    if (old && kept) kept.style.minHeight = old.style.minHeight || `${old.getBoundingClientRect().height}px`
    update(el, template.content)
  }
  model.on("html", show)
  show()
}
