// Keeps the page's live part up to date. Everything else works without this script.
"use strict";

const REFRESH_MILLISECONDS = 2000;
let lastSeen = null;
let isFormBegun = false;

function isInUse(part) {
  // Rows must not move under a selection that is being made.
  const selection = getSelection();
  return part.querySelector(":checked") || (!selection.isCollapsed && part.contains(selection.anchorNode));
}

async function refresh(part) {
  const response = await fetch(location.href, { headers: { "X-Live": "1" }, signal: AbortSignal.timeout(20000) });
  // Reloading would lose what has been entered. Sending the form leads to the login, which keeps it.
  const isLoggedOut = response.redirected && isFormBegun;
  document.getElementById("logged-out").hidden = !isLoggedOut;
  if (isLoggedOut) return;
  // The login has ended, or no longer reaches this far.
  if (response.redirected || [403, 404].includes(response.status)) return location.reload();
  if (!response.ok) throw new Error(response.statusText);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("[data-live]");
  if (fresh.innerHTML === lastSeen || isInUse(part)) return;
  lastSeen = fresh.innerHTML;
  const focused = part.contains(document.activeElement) && document.activeElement.id;
  const scrolled = [...part.querySelectorAll(".scroll")].map((box) => box.scrollLeft);
  part.replaceChildren(...fresh.childNodes);
  part.querySelectorAll(".scroll").forEach((box, position) => (box.scrollLeft = scrolled[position] ?? 0));
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

async function keepFresh(part) {
  lastSeen = part.innerHTML;
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MILLISECONDS));
    if (document.hidden) continue;
    document.getElementById("stale").hidden = await refresh(part).then(() => true, (error) => (console.warn("Not refreshed:", error), false));
  }
}

document.addEventListener("input", ({ target }) => {
  isFormBegun ||= target.form?.method === "post";
});

document.addEventListener("change", ({ target }) => {
  if (target.id !== "select-all") return;
  for (const box of target.form.querySelectorAll("tbody [type=checkbox]")) box.checked = target.checked;
});

// A filter with several values shows them while it is closed.
document.addEventListener("change", ({ target }) => {
  const several = target.closest(".several");
  if (!several) return;
  const field = several.querySelector(".field");
  field.textContent = [...several.querySelectorAll(":checked")].map((box) => box.value).join(", ") || field.dataset.none;
});

for (const kind of ["pointerdown", "focusin"]) {
  document.addEventListener(kind, ({ target }) => {
    for (const several of document.querySelectorAll(".several[open]")) several.open = several.contains(target);
  });
}

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

document.querySelectorAll("[data-live]").forEach(keepFresh);
