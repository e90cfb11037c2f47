"use strict";
// The service lays out, draws and words everything. This fetches its views, because only a script
// can send the token, and keeps the address and the focus in step.
const byId = (id) => document.getElementById(id);
const view = byId("view"), login = byId("login"), errorLine = byId("error"), statusLine = byId("status");
const trusted = window.trustedTypes?.createPolicy("view", { createHTML: (html) => html });
let pending;

async function fetchView(address, signal) {
  const token = sessionStorage.getItem("token");
  const response = await fetch("explorer/view", {
    method: "POST", body: address.slice(1), signal, headers: token ? { Authorization: "Bearer " + token } : {},
  }).catch(() => { throw new Error("The service does not answer. Is it still running?"); });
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

// put replaces the view. A control keeps the focus, and a vertex that was followed hands it to the answer.
function put(html) {
  const focused = view.contains(document.activeElement) && document.activeElement;
  view.innerHTML = trusted ? trusted.createHTML(html) : html;
  if (focused) (byId(focused.id) ?? byId("answer")).focus({ preventScroll: true });
  // On a narrow screen the picture scrolls, and should start at the vertex asked.
  byId("picture")?.scrollBy(view.querySelector(".vertex").getBoundingClientRect().x + 40 - innerWidth / 2, 0);
  const state = byId("state").dataset;
  document.title = state.title ? state.title + " · Nearsight" : "Nearsight";
  return state;
}

// show leaves the last view in place if the new one fails. record is pushState or replaceState.
async function show(address, record) {
  pending?.abort();
  const { signal } = (pending = new AbortController());
  view.setAttribute("aria-busy", "true");
  statusLine.textContent = "Asking…";
  try {
    const state = put(await fetchView(address, signal));
    if (state.address !== location.search) history[record](null, "", state.address);
    errorLine.textContent = "";
    statusLine.textContent = state.title;
  } catch (error) {
    if (signal.aborted) return;
    errorLine.textContent = error.message;
    // An address that failed must not stand over the view of another, or over no controls at all.
    if (record === "replaceState" && login.hidden) {
      view.replaceChildren();
      await fetchView("?start", signal).then(put, () => {});
      if (signal.aborted) return;
    }
    statusLine.textContent = "";
  }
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

view.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  show(link.getAttribute("href"), "pushState");
});

view.addEventListener("submit", (event) => {
  event.preventDefault();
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
  if (event.key !== "/" || event.target.matches("input") || !byId("vertex")) return;
  event.preventDefault();
  byId("vertex").focus();
  byId("vertex").select();
});

addEventListener("popstate", showAddress);
showAddress();
