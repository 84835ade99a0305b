// The menu, pop-overs, printing and the refresh of stale results.

let typed = false;
document.addEventListener("input", (event) => {
  typed ||= event.target.form?.method === "post";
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
