// Draws a schedule's year again as its form is edited. Without this script, a button does that.
"use strict";

const PAUSE_MILLISECONDS = 300;
const editor = document.getElementById("editor");
let timer = null;
let asking = null;

async function redraw() {
  asking?.abort();
  asking = new AbortController();
  const body = new URLSearchParams(new FormData(editor));
  body.set("action", "draw");
  // The form has buttons called "action", which hide its own property of that name.
  const address = editor.getAttribute("action");
  const response = await fetch(address, { method: "POST", body, headers: { "X-Live": "1" }, signal: asking.signal });
  document.getElementById("logged-out").hidden = !response.redirected;
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("year");
  if (!fresh) throw new Error(response.statusText);
  document.getElementById("year").replaceWith(fresh);
}

editor.addEventListener("input", () => {
  // Until the new one comes, the picture is of what the form no longer says.
  document.getElementById("year").classList.add("outdated");
  clearTimeout(timer);
  timer = setTimeout(() => redraw().catch((error) => console.warn("Not drawn:", error)), PAUSE_MILLISECONDS);
});

editor.addEventListener("change", ({ target }) => {
  if (target.value === "ABSOLUTEDAY") target.closest("fieldset").querySelector("details").open = true;
});
