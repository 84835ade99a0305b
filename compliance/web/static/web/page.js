// The menu, pop-overs, printing, failed requests and the refresh of stale results.

let typed = Boolean(document.querySelector("p.error:not(:empty)"));
for (const name of ["input", "chosen"]) {
  document.addEventListener(name, (event) => {
    typed ||= event.target.closest("form")?.method === "post";
  });
}

// A part that cannot be loaded says so, and does not go on looking busy.
document.addEventListener("htmx:responseError", ({ detail }) => {
  if (detail.target.matches(".stale")) return;
  const page = new DOMParser().parseFromString(detail.xhr.responseText, "text/html");
  const cause = page.querySelector("[role=alert]")?.textContent ?? "That could not be worked out. Reload the page to try again.";
  detail.target.replaceChildren(Object.assign(document.createElement("p"), { className: "error padded", role: "alert", textContent: cause }));
});

document.addEventListener("click", (event) => {
  const menu = event.target.closest("[data-menu]");
  menu?.setAttribute("aria-expanded", menu.getAttribute("aria-expanded") === "false");
  if (event.target.closest("[data-print]")) window.print();
  for (const open of document.querySelectorAll(".pop[open]")) {
    if (!open.contains(event.target)) open.open = false;
  }
});

document.addEventListener("keydown", (event) => {
  const open = document.querySelector(".pop[open]");
  if (event.key === "Escape" && open) {
    open.open = false;
    open.querySelector("summary").focus();
  }
});

// Sent by the server when the results are fresh again. What is being typed is never thrown away.
document.addEventListener("fresh", () => {
  if (typed) return;
  htmx.ajax("GET", location.href, { target: "#content", select: "#content", swap: "outerHTML" });
});
