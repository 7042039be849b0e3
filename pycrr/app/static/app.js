// What the server cannot do: dropping files, the slider, copying, and keeping unsent forms.
"use strict";

const byId = (id) => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function on(type, selector, handle) {
  const listener = (event) => {
    const element = event.target.closest?.(selector);
    if (element) handle(element, event);
  };
  document.addEventListener(type, listener, true);
}

// Files

function sendFiles(input) {
  const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
  const refusal = input.form.querySelector(".problem");
  refusal.textContent = input.dataset.refusal;
  refusal.hidden = bytes <= Number(input.dataset.limit);
  if (!refusal.hidden) input.value = "";
  if (!input.files.length) return;
  input.labels[0].textContent = "Opening…";
  input.form.submit();
}

on("change", "#files", sendFiles);
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files") || event.target.type === "file") return;
    event.preventDefault(); // or the browser would leave the app to show the file
    const input = byId("files");
    if (!input) return;
    input.form.classList.toggle("over", type === "dragover");
    if (type !== "drop") return;
    input.files = event.dataTransfer.files;
    sendFiles(input);
  });
}

// Unsent forms are kept by the app, because the browser's own storage is on disk.

const DRAFT_DELAY = 200;
let draftTimer;

function saveDraft(form) {
  const body = new FormData(form);
  for (const input of all("[type=file]", form)) body.delete(input.name);
  body.set("draft-of", form.getAttribute("action"));
  fetch(`${document.body.dataset.base}/draft`, { method: "POST", body }).catch(showStopped);
}

// The page's results are those of the form as it came, so it says when that has changed.
const asItCame = new WeakMap();
const contents = (form) => String(new URLSearchParams(new FormData(form)));
const markChanges = (form) => form.classList.toggle("changed", contents(form) !== asItCame.get(form));

function restoreDraft(form) {
  asItCame.set(form, contents(form));
  const draft = JSON.parse(form.dataset.draft);
  if (!draft.length) return;
  for (const input of all("[name]:not(button, [type=file])", form)) {
    const tick = ["checkbox", "radio"].includes(input.type);
    const at = draft.findIndex(([name, value]) => name === input.name && (!tick || value === input.value));
    if (tick) input.checked = at >= 0;
    else if (at >= 0) input.value = draft.splice(at, 1)[0][1];
  }
  markChanges(form);
}

on("input", "form[data-draft]", (form) => {
  markChanges(form);
  clearTimeout(draftTimer);
  draftTimer = setTimeout(saveDraft, DRAFT_DELAY, form);
});
on("submit", "form", () => clearTimeout(draftTimer));

// Fields that follow others

function nameList(input) {
  for (const name of all(`[data-name="${input.dataset.names}"]`)) {
    name.textContent = input.value.trim() || input.placeholder;
  }
}

function suggestLevels(select) {
  byId("where-value").setAttribute("list", `levels-${select.selectedIndex}`);
}

function slide(slider) {
  for (const part of all("[data-stop]")) {
    const shown = part.dataset.stop === slider.value;
    part.toggleAttribute("hidden", !shown);
    if (shown && part.dataset.spoken) slider.setAttribute("aria-valuetext", part.dataset.spoken);
  }
}

const FOLLOWERS = { "[data-names]": nameList, "#where-column": suggestLevels, "#slider": slide };
for (const [selector, follow] of Object.entries(FOLLOWERS)) on("input", selector, follow);

on("change", "#slider", (slider) => {
  const address = new URL(location);
  address.searchParams.set("at", slider.value);
  history.replaceState(null, "", address);
});

on("click", "[data-clear]", (button) => {
  const input = byId(button.dataset.clear);
  input.value = "";
  input.focus();
  input.dispatchEvent(new Event("input"));
});

on("click", "[data-copy]", async (button) => {
  await navigator.clipboard.writeText(byId(button.dataset.copy).innerText);
  button.textContent = byId("announce").textContent = "Copied";
  setTimeout(() => (button.textContent = "Copy"), 1500);
});

// Loading

function showStopped() {
  byId("stopped").hidden = false;
}

function showNoPlot(image) {
  image.hidden = true;
  image.nextElementSibling.hidden = false;
}

on("error", "figure img", showNoPlot);
document.addEventListener("htmx:sendError", showStopped);
document.addEventListener("htmx:afterOnLoad", () => (byId("stopped").hidden = true));
document.addEventListener("htmx:load", ({ target }) => {
  all("form[data-draft]", target).forEach(restoreDraft);
  all("figure img", target).filter((x) => x.complete && !x.naturalWidth).forEach(showNoPlot);
  for (const [selector, follow] of Object.entries(FOLLOWERS)) all(selector, target).forEach(follow);
  const news = target !== document.body && target.querySelector("[data-announce]");
  if (news) byId("announce").textContent = news.innerText;
});
// A page that the browser kept whole would show work as it stood, and a form as it was sent.
addEventListener("pageshow", (event) => event.persisted && location.reload());
