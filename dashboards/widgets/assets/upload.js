export function render({ model, el }) {
  el.innerHTML = `<div class="drop-zone"><button></button><span class="muted">or drop it here</span>
    <input type="file" hidden></div><div class="outcome" role="status"></div>`
  const [zone, outcome] = [...el.querySelectorAll(":scope > div")]
  const [button, input] = zone.querySelectorAll("button, input")
  button.textContent = model.label
  zone.title = model.help
  input.multiple = model.multiple
  input.dataset.upload = model.key

  const encoded = (file) =>
    new Promise((resolve, reject) => {
      const reader = new FileReader()
      reader.onload = () => resolve(reader.result.slice(reader.result.indexOf(";base64,") + 8))
      reader.onerror = reject
      reader.readAsDataURL(file)
    })
  const send = async (files) => {
    for (const [index, file] of files.entries()) {
      // A file above the limit is only announced: sending it would break the connection.
      const data = file.size > model.limit ? null : file.size ? await encoded(file).catch(() => null) : ""
      model.send_msg({ name: file.name, size: file.size, data, first: index === 0 })
    }
  }
  button.addEventListener("click", () => input.click())
  input.addEventListener("change", () => {
    send([...input.files])
    input.value = ""
  })
  zone.addEventListener("dragover", (event) => event.preventDefault())
  zone.addEventListener("drop", (event) => {
    event.preventDefault()
    send([...event.dataTransfer.files].slice(0, model.multiple ? undefined : 1))
  })
  const show = () => (outcome.innerHTML = model.outcome)
  model.on("outcome", show)
  show()
}
