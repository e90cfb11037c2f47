"use strict";
// The service lays out, draws and words everything. This fetches its views, because only a script
// can send the token, and keeps the address, the focus and typed text in step.
const byId = (id) => document.getElementById(id);
const view = byId("view"), login = byId("login"), errorLine = byId("error"), statusLine = byId("status");
const trusted = window.trustedTypes?.createPolicy("view", { createHTML: (html) => html });
const setHTML = (element, html) => { element.innerHTML = trusted ? trusted.createHTML(html) : html; };
const noAnswer = "The service does not answer. Is it still running?";
const noGraph = "The service cannot read its graph just now. Is the database running?";
let pending, searching, retry, scale;

async function fetchView(address, signal, action) {
  const token = sessionStorage.getItem("token");
  const headers = { ...(token && { Authorization: "Bearer " + token }), ...(action && { "Nearsight-Action": action }) };
  const response = await fetch("explorer/view", { method: "POST", body: address.slice(1), signal, headers })
    .catch(() => { throw signal.reason ?? new Error(noAnswer); });
  login.hidden = response.status !== 401;
  if (response.ok) return response.text();
  if (!login.hidden) {
    view.replaceChildren();
    byId("token").focus();
    throw new Error(token ? "The service refused that token." : "");
  }
  const reply = await response.json().catch(() => null);
  throw new Error(reply?.errors?.[0]?.message ?? `The service answered with status ${response.status}.`);
}

// watch ends a request if the service hangs or loses its graph. A question that is only slow may go on.
async function watch(request) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, 2000));
    if (request.signal.aborted) return;
    const status = await fetch("readyz", { signal: AbortSignal.timeout(4000) }).then((reply) => reply.status, () => 0);
    if (status === 0 || status === 503) request.abort(new Error(status ? noGraph : noAnswer));
  }
}

// put replaces the view. Text that was typed and not sent stays, and so do the focus and the caret.
// A link that is gone hands the focus to the answer.
function put(html) {
  const focused = view.contains(document.activeElement) && document.activeElement;
  const fields = [...view.querySelectorAll("input")];
  const caret = [focused.selectionStart, focused.selectionEnd];
  setHTML(view, html);
  for (const old of fields) if (old.value !== old.defaultValue && byId(old.id)) byId(old.id).value = old.value;
  const heir = byId(focused.id);
  if (focused) (heir ?? byId("answer")).focus({ preventScroll: true });
  if (heir?.matches("input")) heir.setSelectionRange(...(heir.value === focused.value ? caret : [1e9, 1e9]));
  if (byId("answer").getBoundingClientRect().top < 0) view.querySelector("main").scrollIntoView();
  if (byId("picture")) zoom(Math.min(Math.max(fitting(), 0.85), 1.25)); // Smaller names would be hard to read.
  const state = byId("state").dataset;
  document.title = state.title ? state.title + " · Nearsight" : "Nearsight";
  return state;
}

function fitting() {
  const frame = byId("picture"), { width, height } = frame.firstElementChild.viewBox.baseVal;
  return Math.min((frame.offsetWidth - 24) / width, (frame.offsetHeight - 24) / height);
}

// zoom keeps the vertex asked in the middle.
function zoom(to) {
  const frame = byId("picture"), picture = frame.firstElementChild;
  scale = to;
  picture.style.width = picture.viewBox.baseVal.width * scale + "px";
  const asked = picture.querySelector(".vertex").getBoundingClientRect(), box = frame.getBoundingClientRect();
  frame.scrollBy(asked.x + asked.width / 2 - box.x - box.width / 2, asked.y + asked.height / 2 - box.y - box.height / 2);
}

function report(message, again) {
  errorLine.textContent = message;
  byId("trouble").hidden = !message;
  byId("retry").hidden = !login.hidden;
  retry = again;
}

// show leaves the last view in place if the new one fails. record is pushState or replaceState.
async function show(address, record, action) {
  pending?.abort();
  closeSuggestions();
  const request = (pending = new AbortController());
  view.setAttribute("aria-busy", "true");
  statusLine.textContent = "Asking…";
  watch(request);
  try {
    const state = put(await fetchView(address, request.signal, action));
    if (state.address !== location.search) history[record](null, "", state.address);
    report("");
    statusLine.textContent = state.title;
  } catch (error) {
    if (request !== pending) return;
    // An action may have been carried out, so a retry only looks again.
    report(error.message, () => show(address, record));
    // An address that failed must not stand over the answer to another, or over no controls at all.
    if (record === "replaceState" && login.hidden) {
      view.querySelector("main")?.remove();
      if (!byId("state")) await fetchView("?start", request.signal).then(put, () => {});
      if (request !== pending) return;
    }
    statusLine.textContent = "";
  }
  request.abort();
  view.setAttribute("aria-busy", "false");
}

// The command hands its token over in the fragment, which must not stay in the address or the history.
function showAddress() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) {
    sessionStorage.setItem("token", token);
    history.replaceState(null, "", location.pathname + location.search);
  }
  show(location.search, "replaceState");
}

function closeSuggestions() {
  searching?.abort();
  byId("suggestions")?.replaceChildren();
}

view.addEventListener("input", async ({ target }) => {
  if (target.id !== "vertex") return;
  if (!target.value.trim()) return closeSuggestions();
  searching?.abort();
  const { signal } = (searching = new AbortController());
  await new Promise((resolve) => setTimeout(resolve, 200));
  const address = target.form.getAttribute("action") + "&" + new URLSearchParams({ find: target.value });
  // Enter repeats the search, and reports its error.
  const html = await fetchView(address, signal).catch(() => "");
  if (!signal.aborted && byId("suggestions")) setHTML(byId("suggestions"), html);
});

document.addEventListener("click", (event) => {
  const link = event.target.closest("a"), { action, zoom: factor } = event.target.closest("button")?.dataset ?? {};
  if (event.target.id === "retry") retry();
  if (factor) zoom(factor === "fit" ? fitting() : scale * factor);
  // A second click or key must not decide a pair that nobody has seen.
  if (action && event.detail < 2 && view.getAttribute("aria-busy") !== "true") show(byId("state").dataset.address, "pushState", action);
  if (!link && !event.target.closest("[role=search]")) closeSuggestions();
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  if (link.closest(".candidates")) byId("vertex").defaultValue = byId("vertex").value;
  show(link.getAttribute("href"), "pushState");
});

view.addEventListener("submit", (event) => {
  event.preventDefault();
  const field = event.target.querySelector("input");
  field.defaultValue = field.value;
  show(event.target.getAttribute("action") + "&" + new URLSearchParams(new FormData(event.target)), "pushState");
});

login.addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", byId("token").value.trim());
  login.reset();
  showAddress();
});

// Pointing at a sentence or a row marks its vertices in the picture.
for (const type of ["pointerover", "focusin"]) {
  view.addEventListener(type, (event) => {
    const about = event.target.closest("[data-about]")?.dataset.about.split(" ") ?? [];
    for (const vertex of view.querySelectorAll(".vertex")) vertex.classList.toggle("marked", about.includes(vertex.getAttribute("href")));
  });
}

document.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const stops = [byId("vertex"), ...view.querySelectorAll("#suggestions a")];
  if (step && stops.includes(event.target)) {
    event.preventDefault();
    stops[stops.indexOf(event.target) + step]?.focus();
  }
  if (event.key === "Escape") {
    closeSuggestions();
    if (stops.includes(event.target)) byId("answer")?.focus({ preventScroll: true });
  }
  if (event.repeat && event.target.dataset.action && event.key !== "Tab") event.preventDefault();
  if (event.target.matches("input") || event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  const control = [...view.querySelectorAll("[aria-keyshortcuts]")].find((c) => c.getAttribute("aria-keyshortcuts") === event.key.toUpperCase());
  if (!control) return;
  event.preventDefault();
  if (!control.matches("input")) return control.click();
  control.focus();
  control.select();
});

addEventListener("popstate", showAddress);
showAddress();
