const PIECE_BYTES = 96 * 1024
const PIECES_UNDER_WAY = 2 // The line stays busy, and a ping's answer never waits long.

const encoded = (blob) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.onload = () => resolve(reader.result.slice(reader.result.indexOf(";base64,") + 8))
    reader.onerror = reject
    reader.readAsDataURL(blob)
  })

export function render({ model, el }) {
  el.innerHTML = `<div class="drop-zone"><button></button><span class="muted">or drop it here</span>
    <input type="file" hidden></div>
    <div class="sending muted" hidden><span></span><progress aria-label="upload"></progress></div>
    <div class="outcome" role="status"></div>`
  const [zone, sending, outcome] = [...el.querySelectorAll(":scope > div")]
  const [button, input] = zone.querySelectorAll("button, input")
  const [caption, bar] = sending.children
  button.textContent = model.label
  zone.title = model.help
  input.multiple = model.multiple
  input.dataset.upload = model.key

  let sent = model.pieces
  let acknowledged = () => {}
  model.on("pieces", () => acknowledged())
  const untilUnderWay = async (most) => {
    while (sent - model.pieces > most) await new Promise((resolve) => (acknowledged = resolve))
  }
  const sendFile = async (file, first) => {
    for (let offset = 0, more = true; more; offset += PIECE_BYTES) {
      // A file above the limit is only announced.
      const piece = file.slice(offset, offset + PIECE_BYTES)
      const data = file.size > model.limit ? null : file.size ? await encoded(piece).catch(() => null) : ""
      more = data !== null && offset + PIECE_BYTES < file.size
      model.send_msg({ name: file.name, size: file.size, data, first, offset, more })
      sent += 1
      bar.value = Math.max(0, offset - (sent - model.pieces - 1) * PIECE_BYTES) / (file.size || 1)
      caption.textContent = `Sending ${file.name}: ${Math.floor(100 * bar.value)}%`
      sending.hidden = false
      await untilUnderWay(more ? PIECES_UNDER_WAY - 1 : 0)
    }
    sending.hidden = true
  }
  let queue = Promise.resolve()
  const send = (files) => files.forEach((file, index) => (queue = queue.then(() => sendFile(file, index === 0))))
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
